package instance

import (
	"hash/crc32"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
)

const (
	firstVirtualID lsa.InterfaceID = 0xffff0000 // above [origin.FirstOwnID]

	virtualMTU = 1280 // the path's is unknown (RFC 5340 A.1)
)

// A virtualLink is what a port of type Virtual has beyond the others.
type virtualLink struct {
	Transit lsa.AreaID
	Via     string // the port that its packets leave by
	id      lsa.InterfaceID
}

func (p *Port) isVirtual() bool { return p.Config().Type == iface.Virtual }

// freeVirtualID derives an Interface ID from a link's name, so that it outlives a restart (RFC 5187 §3.2) unless two
// collide.
func (in *Instance) freeVirtualID(name string) lsa.InterfaceID {
	for n := uint16(crc32.ChecksumIEEE([]byte(name))); ; n++ {
		if id := firstVirtualID + lsa.InterfaceID(n); !slices.ContainsFunc(in.ports, func(p *Port) bool { return p.id == id }) {
			return id
		}
	}
}

// markTransit gives an area the V-bit and our address for the virtual links that cross it (RFC 5340 §4.4.3.9).
func (in *Instance) markTransit(a *origin.Attachment, all []origin.Attachment) {
	for _, p := range in.ports {
		if !p.isVirtual() || p.Transit != a.ID {
			continue
		}
		if n := p.Neighbor(p.Config().Peer); n != nil && n.Adjacent() {
			a.Transit = true
		}
		for _, each := range append([]origin.Attachment{*a}, all...) {
			if addrs := each.Addrs(); len(addrs) > 0 && !a.Endpoint.IsValid() {
				a.Endpoint = addrs[0].Addr()
			}
		}
	}
}

// followVirtualLinks takes each virtual link's state, cost and addresses from its transit area (RFC 2328 §15).
func (in *Instance) followVirtualLinks(now time.Time) {
	for i, p := range in.ports {
		if !p.isVirtual() {
			continue
		}
		link, cost := iface.Link{InterfaceID: p.id, MTU: virtualMTU, Addrs: in.endpoints(p.Transit)}, p.Cost
		for r := range in.Routes.Routers(p.Transit) {
			if r.RouterID == p.Config().Peer && r.Metric <= math.MaxUint16 {
				link.Far, cost, p.Via = in.Routes.Address(p.Transit, r.RouterID), uint16(r.Metric), r.NextHops[0].Interface
			}
		}
		// The packets of two links with the same ends would be mixed up, and neither would stay Full. The later is a spare.
		link.Up = link.Far.IsValid() && len(link.Addrs) > 0 && !slices.ContainsFunc(in.ports[:i], func(other *Port) bool {
			return other.isVirtual() && other.Link().Up && other.Config().Peer == p.Config().Peer && other.Config().InstanceID == p.Config().InstanceID &&
				other.Link().Far == link.Far && other.Link().Addrs[0] == link.Addrs[0]
		})
		if old := p.Link(); old.Up != link.Up || old.Far != link.Far || !slices.Equal(old.Addrs, link.Addrs) {
			in.SetLink(now, p, link)
		}
		in.Tune(now, p, cost, 0)
	}
}

// endpoints returns the addresses that a virtual link's packets may come to, and first the one that they leave from.
func (in *Instance) endpoints(transit lsa.AreaID) (addrs []netip.Prefix) {
	for _, a := range in.attached {
		if a.ID == transit && a.Endpoint.IsValid() {
			addrs = append([]netip.Prefix{netip.PrefixFrom(a.Endpoint, a.Endpoint.BitLen())}, a.Addrs()...)
		}
	}
	return addrs
}
