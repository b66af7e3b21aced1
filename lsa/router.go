package lsa

import "fmt"

const routerLinkLen = 16

// Router is the body of a Router-LSA (RFC 5340 A.4.3).
type Router struct {
	Flags   RouterFlags  `json:"flags"`
	Options Options      `json:"options"`
	Links   []RouterLink `json:"links,omitempty"`
}

// A RouterLink describes one of a router's links. On a transit link the neighbor is the Designated Router.
type RouterLink struct {
	Type                LinkType    `json:"type"`
	Metric              uint16      `json:"metric"`
	InterfaceID         InterfaceID `json:"interface-id"`
	NeighborInterfaceID InterfaceID `json:"neighbor-interface-id"`
	NeighborRouterID    RouterID    `json:"neighbor-router-id"`
}

// A LinkType says what a [RouterLink] leads to.
type LinkType uint8

// The link types.
const (
	LinkPointToPoint LinkType = 1
	LinkTransit      LinkType = 2
	LinkVirtual      LinkType = 4
)

func (t LinkType) String() string {
	switch t {
	case LinkPointToPoint:
		return "point-to-point"
	case LinkTransit:
		return "transit"
	case LinkVirtual:
		return "virtual"
	}
	return fmt.Sprintf("LinkType(%d)", uint8(t))
}

func (l RouterLink) String() string {
	return fmt.Sprintf("%v from interface %d to %v interface %d metric %d",
		l.Type, l.InterfaceID, l.NeighborRouterID, l.NeighborInterfaceID, l.Metric)
}

// Type returns [TypeRouter].
func (*Router) Type() Type { return TypeRouter }

func (r *Router) String() string {
	return fmt.Sprintf("flags %v options %v links %s", r.Flags, r.Options, join(r.Links))
}

func (r *Router) appendTo(wire []byte) ([]byte, error) {
	wire, err := append24(wire, uint8(r.Flags), "options", r.Options)
	if err != nil {
		return nil, err
	}
	for _, l := range r.Links {
		wire = be.AppendUint32(wire, uint32(l.Type)<<24|uint32(l.Metric))
		wire = be.AppendUint32(wire, uint32(l.InterfaceID))
		wire = be.AppendUint32(wire, uint32(l.NeighborInterfaceID))
		wire = be.AppendUint32(wire, uint32(l.NeighborRouterID))
	}
	return wire, nil
}

func (r *Router) decode(wire []byte) error {
	if len(wire) < HeaderLen+4 {
		return truncated("options", wire, HeaderLen, 4)
	}
	r.Flags = RouterFlags(wire[HeaderLen])
	r.Options = Options(uint24(wire[HeaderLen:]))
	r.Links = r.Links[:0]
	for offset := HeaderLen + 4; offset < len(wire); offset += routerLinkLen {
		b := wire[offset:]
		if len(b) < routerLinkLen {
			return truncated("link", wire, offset, routerLinkLen)
		}
		// The link is filled in place, since a copy of fields just written stalls the processor.
		r.Links = append(r.Links, RouterLink{})
		l := &r.Links[len(r.Links)-1]
		l.Type = LinkType(b[0])
		l.Metric = be.Uint16(b[2:])
		l.InterfaceID = InterfaceID(be.Uint32(b[4:]))
		l.NeighborInterfaceID = InterfaceID(be.Uint32(b[8:]))
		l.NeighborRouterID = RouterID(be.Uint32(b[12:]))
	}
	return nil
}
