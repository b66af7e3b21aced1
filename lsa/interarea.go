package lsa

import (
	"fmt"
	"net/netip"
)

// Infinity is the metric of a summary or an external that cannot be reached: LSInfinity in RFC 2328 Appendix B.
const Infinity uint32 = 1<<24 - 1

// InterAreaPrefix is the body of an Inter-Area-Prefix-LSA (RFC 5340 A.4.5): an ABR's summary, type 3 in OSPFv2.
type InterAreaPrefix struct {
	Metric  uint32        `json:"metric"` // 24 bits
	Prefix  netip.Prefix  `json:"prefix"`
	Options PrefixOptions `json:"prefix-options"`
}

// Type returns [TypeInterAreaPrefix].
func (*InterAreaPrefix) Type() Type { return TypeInterAreaPrefix }

func (p *InterAreaPrefix) String() string {
	return fmt.Sprintf("%s metric %d", prefixString(p.Prefix, p.Options), p.Metric)
}

func (p *InterAreaPrefix) appendTo(wire []byte) ([]byte, error) {
	wire, err := append24(wire, 0, "metric", p.Metric)
	if err != nil {
		return nil, err
	}
	return appendPrefix(wire, p.Prefix, p.Options, 0)
}

func (p *InterAreaPrefix) decode(wire []byte) error {
	const prefixOffset = HeaderLen + 4
	if len(wire) < prefixOffset {
		return truncated("metric", wire, HeaderLen, 4)
	}
	prefix, _, err := parsePrefix(wire, prefixOffset)
	if err != nil {
		return err
	}
	*p = InterAreaPrefix{Metric: uint24(wire[HeaderLen:]), Prefix: prefix, Options: PrefixOptions(wire[prefixOffset+1])}
	return nil
}

// InterAreaRouter is the body of an Inter-Area-Router-LSA (RFC 5340 A.4.6): an ASBR summary, type 4 in OSPFv2.
type InterAreaRouter struct {
	Options     Options  `json:"options"`
	Metric      uint32   `json:"metric"` // 24 bits
	Destination RouterID `json:"destination-router-id"`
}

// Type returns [TypeInterAreaRouter].
func (*InterAreaRouter) Type() Type { return TypeInterAreaRouter }

func (r *InterAreaRouter) String() string {
	return fmt.Sprintf("router %v options %v metric %d", r.Destination, r.Options, r.Metric)
}

func (r *InterAreaRouter) appendTo(wire []byte) ([]byte, error) {
	wire, err := append24(wire, 0, "options", r.Options)
	if err != nil {
		return nil, err
	}
	wire, err = append24(wire, 0, "metric", r.Metric)
	if err != nil {
		return nil, err
	}
	return be.AppendUint32(wire, uint32(r.Destination)), nil
}

func (r *InterAreaRouter) decode(wire []byte) error {
	b := wire[HeaderLen:]
	if len(b) < 12 {
		return truncated("options, metric and destination", wire, HeaderLen, 12)
	}
	*r = InterAreaRouter{Options: Options(uint24(b)), Metric: uint24(b[4:]), Destination: RouterID(be.Uint32(b[8:]))}
	return nil
}
