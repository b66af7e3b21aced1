package lsa

import (
	"fmt"
	"net/netip"
)

const linkCountOffset = HeaderLen + 4 + addrLen

// Link is the body of a Link-LSA (RFC 5340 A.4.9).
type Link struct {
	Priority uint8        `json:"priority"`
	Options  Options      `json:"options"`
	Addr     netip.Addr   `json:"address"` // the router's link-local address, or its IPv4 one
	Prefixes []LinkPrefix `json:"prefixes,omitempty"`
}

// A LinkPrefix is a prefix in a Link-LSA.
type LinkPrefix struct {
	Prefix  netip.Prefix  `json:"prefix"`
	Options PrefixOptions `json:"prefix-options"`
}

func (p LinkPrefix) String() string { return prefixString(p.Prefix, p.Options) }

// Type returns [TypeLink].
func (*Link) Type() Type { return TypeLink }

func (l *Link) String() string {
	return fmt.Sprintf("priority %d options %v address %v prefixes %s", l.Priority, l.Options, l.Addr, join(l.Prefixes))
}

func (l *Link) appendTo(wire []byte) ([]byte, error) {
	wire, err := append24(wire, l.Priority, "options", l.Options)
	if err != nil {
		return nil, err
	}
	wire = be.AppendUint32(appendAddr(wire, l.Addr), uint32(len(l.Prefixes)))
	for _, p := range l.Prefixes {
		wire, err = appendPrefix(wire, p.Prefix, p.Options, 0)
		if err != nil {
			return nil, err
		}
	}
	return wire, nil
}

func (l *Link) decode(wire []byte) error {
	offset := linkCountOffset + 4
	if len(wire) < offset {
		return truncated("options, address and prefix count", wire, HeaderLen, offset-HeaderLen)
	}
	l.Priority = wire[HeaderLen]
	l.Options = Options(uint24(wire[HeaderLen:]))
	l.Addr = parseAddr(wire[HeaderLen+4:])
	l.Prefixes = l.Prefixes[:0]
	for range be.Uint32(wire[linkCountOffset:]) {
		prefix, next, err := parsePrefix(wire, offset)
		if err != nil {
			return err
		}
		l.Prefixes = append(l.Prefixes, LinkPrefix{Prefix: prefix, Options: PrefixOptions(wire[offset+1])})
		offset = next
	}
	return nil
}
