package fib

import (
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// With fast reroute, a route that has a backup or ECMP points to a group of the kernel's next-hop objects, which it shares
// with all routes that have the same next hops and backup. When an object goes, by a loss of carrier or because we delete it,
// the kernel takes it out of every group. So a failover does not touch the routes.
//
// A group with a backup is a resilient one, with a bucket for each primary. The backup's weight is too low to get a bucket
// while any primary is left.

// A member is what one next-hop object of a group holds.
type member struct {
	hop
	tunnel string // the SRv6 encapsulation, as the kernel takes it
}

// A group is the next hops of some routes, and the kernel's object for them.
type group struct {
	key       string
	members   []member
	routers   []ospfv3.RouterID // of the members; zero until an update has named the group
	hasBackup bool              // the last member is one
	hops      *hops             // of its routes

	id      uint32       // zero while the kernel lacks it
	written []groupEntry // what the kernel has in it
	routes  int
	checked uint64 // the last [objects.round] in which it was brought up to date
	refusal error  // of that round, if the kernel lacks it
}

type groupEntry struct {
	id     uint32
	weight uint8 // less one
}

const primaryWeight = 254

func newGroup(members []member, hasBackup bool) *group {
	g := &group{key: string(appendGroupKey(nil, members, hasBackup)), members: slices.Clone(members), hasBackup: hasBackup}
	g.routers = make([]ospfv3.RouterID, len(members))
	g.hops = &hops{{group: g}}
	return g
}

func appendGroupKey(key []byte, members []member, hasBackup bool) []byte {
	for _, m := range members {
		labels := m.labels.Labels()
		key = append(key, byte(m.gateway.BitLen()), byte(len(labels)), byte(len(m.tunnel)/8))
		key, _ = m.gateway.AppendBinary(key)
		key = append(binary.BigEndian.AppendUint32(key, m.index), m.tunnel...)
		for _, label := range labels {
			key = binary.BigEndian.AppendUint32(key, uint32(label))
		}
	}
	if hasBackup {
		key = append(key, 0)
	}
	return key
}

func (g *group) primaries() int {
	if g.hasBackup {
		return len(g.members) - 1
	}
	return len(g.members)
}

func (g *group) weight(member int) uint8 {
	if g.hasBackup && member < g.primaries() {
		return primaryWeight
	}
	return 0
}

// group returns the group that these hops stand for, or nil.
func (h *hops) group() *group {
	if len(h.list()) == 0 {
		return nil
	}
	return (*h)[0].group
}

// groupFor returns the hops of a route as a group. They stay plain if it would have nothing to fail over to.
func (k *Kernel) groupFor(r *ospfv3.Route, plain *hops) *hops {
	if plain == nil || !(*plain)[0].gateway.IsValid() {
		return plain
	}
	backup := slices.IndexFunc(r.Backups, k.canForwardBy)
	if backup < 0 && len(*plain) == 1 || !k.require(groupsFeature) {
		return plain
	}
	members, routers := make([]member, 0, 8), make([]ospfv3.RouterID, 0, 8)
	for _, h := range *plain {
		at := slices.IndexFunc(r.NextHops, func(each ospfv3.NextHop) bool { return hopOf(each).sameWay(h) })
		members = append(members, member{hop: h})
		routers = append(routers, r.NextHops[at].RouterID)
	}
	if backup >= 0 {
		b := &r.Backups[backup]
		members = append(members, member{hopOf(b.NextHop), tunnelOf(b)})
		routers = append(routers, b.RouterID)
	}
	g := k.objects.share(members, backup >= 0)
	copy(g.routers, routers)
	if k.objects.allFailed(g) {
		return plain
	}
	return g.hops
}

func (k *Kernel) canForwardBy(b spf.Backup) bool {
	return b.Addr.IsValid() && (b.Labels.Len() == 0 || k.require(mplsFeature)) &&
		(len(b.Segments) == 0 || len(b.Segments) < maxSegments && k.require(srv6Feature))
}

// From linux/seg6_iptunnel.h and RFC 8754 §2.
const (
	seg6Inline  = 0
	seg6Encap   = 1
	routingSRH  = 4
	maxSegments = 127
)

// tunnelOf returns a struct seg6_iptunnel_encap, or nothing for a backup without segments. The kernel puts the packet's own
// destination into the last segment of a header that it inserts.
func tunnelOf(b *spf.Backup) string {
	if len(b.Segments) == 0 {
		return ""
	}
	mode, last := uint32(seg6Encap), b.TunnelEnd
	if !last.IsValid() {
		mode, last = seg6Inline, netip.IPv6Unspecified()
	}
	left := byte(len(b.Segments))
	tunnel := append(binary.NativeEndian.AppendUint32(nil, mode), 0, 2*(left+1), routingSRH, left, left, 0, 0, 0)
	tunnel = append(tunnel, last.AsSlice()...)
	for _, sid := range slices.Backward(b.Segments) {
		tunnel = append(tunnel, sid.AsSlice()...)
	}
	return string(tunnel)
}
