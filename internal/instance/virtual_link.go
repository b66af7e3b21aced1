package instance

import (
	"hash/crc32"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const (
	firstVirtualID lsa.InterfaceID = 0xffff0000 // above [ownlsa.FirstOwnID]

	virtualMTU = 1280 // the path's is unknown (RFC 5340 A.1)
)

// freeVirtualID derives an Interface ID from a virtual link's name, so that it outlives a restart (RFC 5187 §3.2) unless two
// collide.
func (in *Instance) freeVirtualID(name string) lsa.InterfaceID {
	for n := uint16(crc32.ChecksumIEEE([]byte(name))); ; n++ {
		id := firstVirtualID + lsa.InterfaceID(n)
		if !slices.ContainsFunc(in.interfaces, func(i *Interface) bool { return i.virtualID == id }) {
			return id
		}
	}
}

// describeVirtualLinksAcross gives a transit area its V-bit, and our address for the virtual links (RFC 5340 §4.4.3.9).
func (in *Instance) describeVirtualLinksAcross(a *ownlsa.Area) {
	for _, i := range in.interfaces {
		if i.IsVirtual() && i.TransitArea == a.ID {
			a.FullVirtualLink = a.FullVirtualLink || i.hasAdjacency()
			a.VirtualEndpoint = in.virtualEndpoint(a)
		}
	}
}

// virtualEndpoint returns our best global address in the transit area, or else one of another area.
func (in *Instance) virtualEndpoint(transit *ownlsa.Area) netip.Addr {
	addrs := transit.Addrs()
	for n := 0; len(addrs) == 0 && n < len(in.activeAreas); n++ {
		addrs = in.activeAreas[n].Addrs()
	}
	if len(addrs) == 0 {
		return netip.Addr{}
	}
	return addrs[0].Addr()
}

// updateVirtualLinks takes each virtual link's state, cost and addresses from its transit area (RFC 2328 §15).
func (in *Instance) updateVirtualLinks(now time.Time) {
	for n, i := range in.interfaces {
		if !i.IsVirtual() {
			continue
		}
		link := iface.Link{InterfaceID: i.virtualID, MTU: virtualMTU, Addrs: in.virtualAddrs(i.TransitArea)}
		for r := range in.Routes.Routers(i.TransitArea) {
			if r.RouterID == i.Config().Peer && (r.Metric <= math.MaxUint16 || in.hasDrainedRouter(i.TransitArea)) {
				link.Far = in.Routes.Address(i.TransitArea, r.RouterID)
				i.Via = r.NextHops[0].Interface
				in.setCost(i, uint16(min(r.Metric, math.MaxUint16)))
			}
		}
		// The packets of two links with the same ends would be mixed up, and neither would stay Full. The later one stays Down.
		hasSameEnds := func(other *Interface) bool {
			return other.IsVirtual() && other.Link().Up && other.Config().Peer == i.Config().Peer &&
				other.Config().InstanceID == i.Config().InstanceID && other.Link().Far == link.Far && other.Link().Addrs[0] == link.Addrs[0]
		}
		reachable := !in.mode.NoV6 // the far end finds no path to a router whose V6-bit is clear (RFC 5340 A.2)
		link.Up = reachable && link.Far.IsValid() && len(link.Addrs) > 0 && !slices.ContainsFunc(in.interfaces[:n], hasSameEnds)
		if old := i.Link(); old.Up != link.Up || old.Far != link.Far || !slices.Equal(old.Addrs, link.Addrs) {
			in.SetLink(now, i, link)
		}
	}
}

// hasDrainedRouter reports whether any link of an area costs MaxLinkMetric (RFC 6987 §2). A path that costs more than a virtual
// link can state is then no reason to take that down, as §15 would: draining asks only that a router be the last resort.
func (in *Instance) hasDrainedRouter(area lsa.AreaID) bool {
	for entry := range in.DB.Store(lsdb.Area(area)).All() {
		if in.reader.Role(entry.LSA.Key().Type) != lsaview.Router {
			continue
		}
		if slices.ContainsFunc(in.reader.ReadLive(entry.LSA).Links, func(l lsa.RouterLink) bool { return l.Metric == math.MaxUint16 }) {
			return true
		}
	}
	return false
}

// virtualAddrs returns the addresses that a virtual link's packets may come to, and first the one that they leave from.
func (in *Instance) virtualAddrs(transit lsa.AreaID) []netip.Prefix {
	for _, a := range in.activeAreas {
		if a.ID == transit && a.VirtualEndpoint.IsValid() {
			return append([]netip.Prefix{netip.PrefixFrom(a.VirtualEndpoint, a.VirtualEndpoint.BitLen())}, a.Addrs()...)
		}
	}
	return nil
}
