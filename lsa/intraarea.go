package lsa

import (
	"fmt"
	"net/netip"
)

// IntraAreaPrefix is the body of an Intra-Area-Prefix-LSA (RFC 5340 A.4.10).
type IntraAreaPrefix struct {
	// Referenced is the Router-LSA or the Network-LSA at which the prefixes are.
	Referenced Key          `json:"referenced"`
	Prefixes   []AreaPrefix `json:"prefixes,omitempty"`
}

// An AreaPrefix is a prefix in an Intra-Area-Prefix-LSA.
type AreaPrefix struct {
	Prefix  netip.Prefix  `json:"prefix"`
	Options PrefixOptions `json:"prefix-options"`
	Metric  uint16        `json:"metric"`
}

func (p AreaPrefix) String() string {
	return fmt.Sprintf("%s metric %d", prefixString(p.Prefix, p.Options), p.Metric)
}

// Type returns [TypeIntraAreaPrefix].
func (*IntraAreaPrefix) Type() Type { return TypeIntraAreaPrefix }

func (p *IntraAreaPrefix) String() string {
	return fmt.Sprintf("at %v prefixes %s", p.Referenced, join(p.Prefixes))
}

func (p *IntraAreaPrefix) appendTo(wire []byte) (_ []byte, err error) {
	// A count that overflows makes the LSA too long as well, which the caller refuses.
	wire = be.AppendUint32(wire, uint32(len(p.Prefixes))<<16|uint32(p.Referenced.Type))
	wire = be.AppendUint32(wire, uint32(p.Referenced.ID))
	wire = be.AppendUint32(wire, uint32(p.Referenced.AdvRouter))
	for _, each := range p.Prefixes {
		wire, err = appendPrefix(wire, each.Prefix, each.Options, each.Metric)
		if err != nil {
			return nil, err
		}
	}
	return wire, nil
}

func (p *IntraAreaPrefix) decode(wire []byte) error {
	offset := HeaderLen + 12
	if len(wire) < offset {
		return truncated("prefix count and referenced LSA", wire, HeaderLen, 12)
	}
	b := wire[HeaderLen:]
	p.Referenced = Key{Type: Type(be.Uint16(b[2:])), ID: ID(be.Uint32(b[4:])), AdvRouter: RouterID(be.Uint32(b[8:]))}
	p.Prefixes = p.Prefixes[:0]
	for range be.Uint16(b) {
		prefix, next, err := parsePrefix(wire, offset)
		if err != nil {
			return err
		}
		p.Prefixes = append(p.Prefixes, AreaPrefix{})
		each := &p.Prefixes[len(p.Prefixes)-1]
		each.Prefix = prefix
		each.Options = PrefixOptions(wire[offset+1])
		each.Metric = be.Uint16(wire[offset+2:])
		offset = next
	}
	return nil
}
