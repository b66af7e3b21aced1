package origin

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
)

// A Port is an interface and its output cost.
type Port struct {
	*iface.Interface
	Cost     uint16
	Hidden   bool   // its prefixes are not advertised
	Standbys []Port // the router's other interfaces on its link (RFC 5340 §4.9)
}

// Domain is where the LSAs of the port's link are held.
func (p Port) Domain() lsdb.Domain { return lsdb.Link(p.Config().AreaID, p.Link().InterfaceID) }

// Prefixes returns what the port would advertise if it were a stub link (RFC 5340 §4.4.3.9).
func (p Port) Prefixes() []lsa.AreaPrefix {
	return p.prefixes(p.State() == iface.StateLoopback || p.Config().Type == iface.PointToMultipoint)
}

// withStandbys returns the port and its standbys.
func (p Port) withStandbys() []Port { return append([]Port{p}, p.Standbys...) }

// advertised is [Port.Prefixes] for the port and its standbys, unless they are hidden.
func (p Port) advertised() (all []lsa.AreaPrefix) {
	for _, each := range p.withStandbys() {
		if !each.Hidden {
			all = append(all, each.Prefixes()...)
		}
	}
	return all
}

func (p Port) prefixes(asHosts bool) []lsa.AreaPrefix {
	if p.State() == iface.StateDown || p.Config().Type == iface.Virtual {
		return nil
	}
	var all []lsa.AreaPrefix
	for _, each := range p.Link().Addrs {
		addr := each.Addr()
		switch {
		case !p.Config().Family.Holds(addr) || !lsa.Routable(each):
		case asHosts:
			all = append(all, hostPrefix(addr))
		case each.IsSingleIP():
			all = append(all, lsa.AreaPrefix{Prefix: each, Options: lsa.PrefixLA, Metric: p.Cost}) // A.4.1.1
		default:
			all = append(all, lsa.AreaPrefix{Prefix: each.Masked(), Metric: p.Cost})
		}
	}
	return merged(all)
}

func hostPrefix(addr netip.Addr) lsa.AreaPrefix {
	return lsa.AreaPrefix{Prefix: netip.PrefixFrom(addr, addr.BitLen()), Options: lsa.PrefixLA}
}

func (p Port) adjacent() (full []neighbor.Info) {
	for n := range p.Neighbors() {
		if n.Adjacent() {
			full = append(full, n.Info())
		}
	}
	return full
}

// OnTransit reports whether the router describes the port's link as a transit network.
func (p Port) OnTransit(self lsa.RouterID) bool { return isTransit(routerLinks(p, self, p.adjacent())) }

func isTransit(links []lsa.RouterLink) bool {
	return len(links) > 0 && links[0].Type == lsa.LinkTransit
}

func (p Port) onNetwork() bool {
	dr, _ := p.Designated()
	return dr != 0 && len(p.adjacent()) > 0
}
