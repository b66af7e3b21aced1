package lsa

import "fmt"

const (
	tlvCapabilities = 1
	tlvHostname     = 7
)

// RouterInformation is the body of a Router Information LSA (RFC 7770 §2.2).
type RouterInformation struct {
	Scope        Scope        `json:"-"`
	Capabilities Capabilities `json:"capabilities,omitzero"`
	Hostname     string       `json:"hostname,omitzero"` // RFC 5642; from the wire it may hold any bytes
	// Others are all further TLVs: an application's own, and those of Segment Routing, which [RouterInformation.SR] reads.
	Others []TLV `json:"tlvs,omitempty"`

	saysNoCapabilities bool // the TLV was there with no bit set, and is encoded again
}

// Capabilities are what a router can do, for information only (RFC 7770 §2.5).
type Capabilities uint32

// The bits of [Capabilities].
const (
	CanRestartGracefully Capabilities = 1 << (31 - iota)
	CanHelpRestart
	CanBeStubRouter
	CanEngineerTraffic
)

// Type returns the type of Router Information that has r.Scope.
func (r *RouterInformation) Type() Type { return TypeLinkInformation | Type(r.Scope&3)<<scopeShift }

func (r *RouterInformation) String() string {
	s := fmt.Sprintf("hostname %q capabilities 0x%08x", r.Hostname, uint32(r.Capabilities))
	if sr, err := r.SR(); err != nil {
		s += fmt.Sprintf(" (%v)", err)
	} else if words := sr.String(); words != "" {
		s += " " + words
	}
	if len(r.Others) > 0 {
		s += " others " + join(r.Others)
	}
	return s
}

func (r *RouterInformation) appendTo(wire []byte) ([]byte, error) {
	if r.Capabilities != 0 || r.saysNoCapabilities {
		wire = TLV{tlvCapabilities, be.AppendUint32(nil, uint32(r.Capabilities))}.appendTo(wire)
	}
	if r.Hostname != "" {
		wire = TLV{tlvHostname, []byte(r.Hostname)}.appendTo(wire)
	}
	for _, t := range r.Others {
		wire = t.appendTo(wire)
	}
	return wire, nil
}

func (r *RouterInformation) decode(wire []byte) error {
	*r = RouterInformation{Scope: Type(be.Uint16(wire[2:])).Scope(), Others: r.Others[:0]}
	return bodyOf(wire).each(0, func(f field) error {
		switch {
		case f.kind == tlvCapabilities && len(f.value) == 4 && r.Capabilities == 0:
			r.Capabilities = Capabilities(f.uint32(0))
			r.saysNoCapabilities = r.Capabilities == 0
		case f.kind == tlvHostname && r.Hostname == "":
			r.Hostname = string(f.value)
		default:
			return f.keep(&r.Others)
		}
		return nil
	})
}
