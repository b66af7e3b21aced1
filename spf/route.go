package spf

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/lsa"
)

// A RouteType is the path type of a route (RFC 2328 §11).
type RouteType uint8

// The route types. Routers also show the last four as E1, E2, N1 and N2.
const (
	IntraArea RouteType = iota + 1
	InterArea
	External1
	External2
	NSSA1
	NSSA2
)

func (t RouteType) isExternal() bool { return t >= External1 }
func (t RouteType) isNSSA() bool     { return t == NSSA1 || t == NSSA2 }
func (t RouteType) isType2() bool    { return t == External2 || t == NSSA2 }

// String returns the name of RFC 9129, such as "intra-area".
func (t RouteType) String() string {
	if t < IntraArea || t > NSSA2 {
		return fmt.Sprintf("RouteType(%d)", uint8(t))
	}
	return [...]string{"intra-area", "inter-area", "external-1", "external-2", "nssa-1", "nssa-2"}[t-1]
}

// MarshalText writes what [RouteType.String] returns.
func (t RouteType) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads what [RouteType.MarshalText] writes.
func (t *RouteType) UnmarshalText(text []byte) error { return enum.Parse(t, text, IntraArea, NSSA2) }

// A Route is the routing table entry for one prefix (RFC 2328 §11).
type Route struct {
	Prefix netip.Prefix `json:"prefix"`
	Type   RouteType    `json:"type"`
	// Metric is the cost of the path. For [External2] and [NSSA2] it is the part inside the AS, and Type2Metric the rest.
	Metric      uint32            `json:"metric"`
	Type2Metric uint32            `json:"type2-metric,omitzero"`
	Tag         uint32            `json:"tag,omitzero"`
	AreaID      lsa.AreaID        `json:"area-id"`    // zero for [External1] and [External2]
	AdvRouter   lsa.RouterID      `json:"adv-router"` // one of them, if several tie
	Options     lsa.PrefixOptions `json:"prefix-options,omitzero"`
	// Attached says that the prefix is on one of the router's own links. At equal cost it may be behind a router too.
	// One that the router announces without a link is attached and local, and has no next hop.
	Attached bool `json:"attached,omitzero"`
	// Local says that an attached prefix is configured on the router itself, and not only on others on that link.
	Local bool `json:"local,omitzero"`
	// Discard says that traffic is to be dropped: the prefix is one of the router's own area ranges or type 7 ranges.
	Discard bool `json:"discard,omitzero"`
	// NextHops are all of equal cost (ECMP), sorted by interface. Many routes share the slice, so it must not be changed.
	NextHops []NextHop `json:"next-hops"`
	// Backups are for the failure of all NextHops, with [FastReroute]. Any one will do, and the cheapest comes first. The
	// slice is shared too.
	Backups []Backup `json:"backups,omitempty"`
}

func (r Route) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%v %v metric %d", r.Prefix, r.Type, r.Metric)
	if r.Type.isType2() {
		fmt.Fprintf(&b, " type2-metric %d", r.Type2Metric)
	}
	if r.Discard {
		b.WriteString(" discard")
	}
	return b.String() + joinHops(r.NextHops) + joinBackups(r.Backups)
}

func joinBackups(backups []Backup) string {
	if len(backups) == 0 {
		return ""
	}
	return "; backup" + joinHops(backups)
}

func joinHops[H fmt.Stringer](hops []H) string {
	var b strings.Builder
	for i, hop := range hops {
		if i > 0 {
			b.WriteByte(',')
		}
		fmt.Fprintf(&b, " %v", hop)
	}
	return b.String()
}

// A NextHop is a link to send on, and the router there to send to. On an attached link there is no router, and
// a forwarding address there has no Router ID.
type NextHop struct {
	Addr        netip.Addr      `json:"address,omitzero"`
	RouterID    lsa.RouterID    `json:"router-id,omitzero"`
	InterfaceID lsa.InterfaceID `json:"interface-id"`
	Interface   string          `json:"interface,omitzero"` // its name, in a running router
	// Labels are pushed onto a packet, with SR-MPLS. There are none if the next hop is the last or cannot take the SID.
	Labels LabelStack `json:"labels,omitzero"`
}

func (h NextHop) String() string {
	link := "on " + h.Interface
	if h.Interface == "" {
		link = fmt.Sprintf("on interface %d", h.InterfaceID)
	}
	if h.Labels.Len() > 0 {
		link += fmt.Sprint(" labels ", h.Labels)
	}
	switch {
	case h.Addr.IsValid():
		return fmt.Sprintf("via %v %s", h.Addr, link)
	case h.RouterID != 0:
		return fmt.Sprintf("via router %v %s", h.RouterID, link)
	}
	return link
}
