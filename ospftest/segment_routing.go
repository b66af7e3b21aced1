package ospftest

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// extensions are what the network turns on in every router, before [Router.Configure] has its say.
type extensions struct {
	mode        ospfv3.ExtendedMode
	mpls, srv6  bool
	fastReroute ospfv3.FastReroute
}

// SetExtendedLSAs sets the mode of all routers, and of those that are added later. [Router.SetExtendedLSAs] overrides it.
func (n *Network) SetExtendedLSAs(mode ospfv3.ExtendedMode) {
	n.tb.Helper()
	n.extensions.mode = mode
	n.reconfigureAll()
}

// SetExtendedLSAs sets the router's mode. That touches no path for [Network.GuardRoutes].
func (r *Router) SetExtendedLSAs(mode ospfv3.ExtendedMode) *Router {
	r.net.tb.Helper()
	return r.Configure(func(c *ospfv3.Config) { c.Instances[0].ExtendedLSAs = mode })
}

// EnableSRMPLS turns SR-MPLS on in every router but a listener, with sparse extended LSAs unless a mode is set. The loopback
// of the n-th router has the Node-SID with index n, and so by default the label 16000+n.
func (n *Network) EnableSRMPLS() {
	n.tb.Helper()
	n.extensions.mpls = true
	n.reconfigureAll()
}

// EnableSRv6 is [Network.EnableSRMPLS] for SRv6. The n-th router has the locator 5f00:0:n::/48 in the area of its loopback,
// and so the End SID 5f00:0:n:1::.
func (n *Network) EnableSRv6() {
	n.tb.Helper()
	n.extensions.srv6 = true
	n.reconfigureAll()
}

func (n *Network) reconfigureAll() {
	n.tb.Helper()
	for _, r := range n.Routers() {
		r.reconfigure()
	}
}

func (r *Router) addExtensions(in *ospfv3.Instance) {
	x := r.net.extensions
	in.ExtendedLSAs = x.mode
	in.FastReroute = x.fastReroute
	if x.mpls || x.srv6 {
		in.ExtendedLSAs = max(x.mode, ospfv3.ExtendedSparse)
	}
	if x.mpls {
		node := ospfv3.PrefixSID{Prefix: netip.PrefixFrom(r.addr, r.addr.BitLen()), Index: uint32(r.number)}
		in.SRMPLS = ospfv3.SRMPLS{Enabled: true, PrefixSIDs: []ospfv3.PrefixSID{node}}
	}
	if x.srv6 {
		addr := netip.AddrFrom16([16]byte{0: 0x5f, 3: byte(r.number >> 16), 4: byte(r.number >> 8), 5: byte(r.number)})
		in.SRv6.Locators = []ospfv3.Locator{{Prefix: netip.PrefixFrom(addr, 48), AreaID: r.ends[0].Area()}}
	}
}

// spareListener takes back the SIDs of [Router.addExtensions] from a router that has been made a listener since.
func (r *Router) spareListener(config *ospfv3.Config) {
	if x := r.net.extensions; (x.mpls || x.srv6) && len(config.Instances) > 0 && config.Instances[0].Role == ospfv3.Listener {
		config.Instances[0].SRMPLS = ospfv3.SRMPLS{}
		config.Instances[0].SRv6 = ospfv3.SRv6{}
		config.Instances[0].FastReroute = ospfv3.FastReroute{}
	}
}

// SIDs returns the labels and SRv6 SIDs by which the router forwards.
func (r *Router) SIDs() ospfv3.SIDTable {
	if !r.forwards() {
		return ospfv3.SIDTable{}
	}
	return r.sids
}

// A srPacket is a packet on its way, with what Segment Routing has put on it.
type srPacket struct {
	labels   []lsa.Label  // the top one first
	segments []netip.Addr // the destination address first, and the final destination last
}

// An srMove is a [move], and the packet as it is afterward.
type srMove struct {
	move
	packet srPacket
}

const hopLimit = 64

// LabelPaths is [Network.Paths] with SR-MPLS. The packet enters from with these labels, the top one first. One without a
// label gets those of its route. A router drops a packet whose label it does not know, and 64 hops count as a loop.
func (n *Network) LabelPaths(from string, dst netip.Addr, labels ...lsa.Label) []Path {
	n.tb.Helper()
	return n.srPaths(from, srPacket{labels: labels, segments: []netip.Addr{dst}})
}

// SRv6Paths is [Network.LabelPaths] for a packet that visits these SIDs in order, and then goes to dst.
func (n *Network) SRv6Paths(from string, dst netip.Addr, sids ...netip.Addr) []Path {
	n.tb.Helper()
	return n.srPaths(from, srPacket{segments: append(slices.Clone(sids), dst)})
}

func (n *Network) srPaths(from string, p srPacket) (paths []Path) {
	n.tb.Helper()
	dst := p.segments[len(p.segments)-1]
	var walk func(x *node, p srPacket, trail []string)
	walk = func(x *node, p srPacket, trail []string) {
		trail = append(slices.Clip(trail), x.name)
		if len(trail) > hopLimit {
			paths = append(paths, Path{dst, trail, Loop})
			return
		}
		for _, m := range x.forwardSR(p) {
			if m.final {
				paths = append(paths, Path{dst, slices.Clone(trail), m.outcome})
			} else if len(paths) <= maxPaths {
				walk(m.to, m.packet, trail)
			}
		}
	}
	walk(n.Router(from).node, p, nil)
	if len(paths) > maxPaths {
		n.failf("more than %d paths lead from %q to %v", maxPaths, from, dst)
		return paths[:maxPaths]
	}
	return paths
}

func dropped() []srMove { return []srMove{{move: move{outcome: BlackHole, final: true}}} }

func (x *node) forwardSR(p srPacket) (moves []srMove) {
	r := x.router
	if r != nil && len(p.labels) > 0 {
		return r.switchLabel(p)
	}
	if r != nil && len(p.segments) > 1 {
		sids := r.SIDs().SRv6
		if at := slices.IndexFunc(sids, func(s ospfv3.LocalSID) bool { return s.SID == p.segments[0] }); at >= 0 {
			p.segments = p.segments[1:]
			if sids[at].Behavior == lsa.BehaviorEndX {
				return r.sendOver([]ospfv3.NextHop{sids[at].NextHop}, p)
			}
			return x.forwardSR(p)
		}
	}
	route, end := x.lookUp(p.segments[0])
	moves = []srMove{{move: end}}
	if !end.final {
		moves = r.sendBy(route.NextHops, route.Backups, p)
	}
	if moves[0].final && moves[0].outcome == Delivered && len(p.segments) > 1 {
		return dropped() // it is in the locator, and no SID
	}
	return moves
}

func (r *Router) sendBy(hops []ospfv3.NextHop, backups []spf.Backup, p srPacket) []srMove {
	hops, backup := r.waysOut(hops, backups)
	if backup != nil {
		return r.sendOnBackup(backup, p)
	}
	return r.sendOver(hops, p)
}

func (r *Router) switchLabel(p srPacket) []srMove {
	top, table := p.labels[0], r.SIDs().Labels
	p.labels = p.labels[1:]
	at := slices.IndexFunc(table, func(l spf.LabelRoute) bool { return l.Label == top })
	switch {
	case top == lsa.LabelIPv4ExplicitNull || top == lsa.LabelIPv6ExplicitNull, at >= 0 && table[at].Local:
		return r.forwardSR(p)
	case at < 0, table[at].Unlabeled && len(p.labels) > 0:
		return dropped()
	}
	return r.sendBy(table[at].NextHops, table[at].Backups, p)
}

// sendOver pushes the labels of each next hop.
func (r *Router) sendOver(hops []ospfv3.NextHop, p srPacket) (moves []srMove) {
	for _, hop := range hops {
		next := srMove{r.move(hop, p.segments[0]), srPacket{append(hop.Labels.Labels(), p.labels...), p.segments}}
		if !slices.ContainsFunc(moves, func(m srMove) bool { return m.move == next.move && slices.Equal(m.packet.labels, next.packet.labels) }) {
			moves = append(moves, next)
		}
	}
	return moves
}
