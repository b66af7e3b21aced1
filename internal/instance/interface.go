package instance

import (
	"cmp"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
)

// A Port is one interface of an instance. Change it only through the instance.
type Port struct {
	origin.Port
	Name      string
	NoLinkLSA bool
	virtualLink

	send      flood.Sender
	timer     timer.Timer[*Port]
	revision  uint64          // of the interface, as our LSAs reflect it
	working   lsa.InterfaceID // zero while it is Down
	domain    lsdb.Domain     // where our Link-LSA is declared; zero if nowhere
	described bool            // that declaration is current
	active    *Port           // the one that speaks for it, in state Standby

	listenUntil     time.Time // see beginListening
	prefixesLeftOut int
}

// AddPort adds an interface, which is Down until it has a link.
func (in *Instance) AddPort(name string, cost uint16, config iface.Config, send flood.Sender) *Port {
	p := &Port{Port: origin.Port{Interface: iface.New(in.flooder, config), Cost: cost}, Name: name, send: send}
	p.timer.Value = p
	if p.isVirtual() {
		p.id, in.virtualStale = in.freeVirtualID(name), true
	}
	p.SetRestarting(in.Restarting())
	at, _ := in.findPort(name, config.AreaID)
	in.ports = slices.Insert(in.ports, at, p)
	return p
}

func (in *Instance) findPort(name string, area lsa.AreaID) (int, bool) {
	return sort.Find(len(in.ports), func(i int) int {
		return cmp.Or(strings.Compare(name, in.ports[i].Name), cmp.Compare(area, in.ports[i].Config().AreaID))
	})
}

// PortsNamed returns the ports on one link, of which each area can have one. The caller must not change the slice.
func (in *Instance) PortsNamed(name string) []*Port {
	first, _ := in.findPort(name, 0)
	end := first
	for end < len(in.ports) && in.ports[end].Name == name {
		end++
	}
	return in.ports[first:end]
}

// RemovePort flushes the port's Link-LSA and takes leave of its neighbors, without waiting for either to arrive.
func (in *Instance) RemovePort(now time.Time, p *Port) {
	if p.Speaks() && !p.listening() {
		in.originator.FlushNow(now, func(d lsdb.Domain) bool { return d == p.domain })
		p.Advance(now, p.send)
	}
	p.leave(now)
	in.follow(p)
	in.ports = slices.DeleteFunc(in.ports, func(each *Port) bool { return each == p })
}

// leave takes the port Down. One that has not spoken yet must stay silent, since another may speak for us on its link.
func (p *Port) leave(now time.Time) {
	if p.listening() {
		p.SetLink(now, iface.Link{})
		return
	}
	p.Leave(now, p.send)
}

// SetLink takes new facts about a port's link.
func (in *Instance) SetLink(now time.Time, p *Port, link iface.Link) {
	if !in.Stopped() {
		p.SetLink(now, link)
		in.follow(p)
	}
}

// Tune changes what can change without disturbing a neighbor.
func (in *Instance) Tune(now time.Time, p *Port, cost uint16, priority uint8) {
	if cost != p.Cost {
		p.Cost, in.outdated = cost, true
	}
	p.SetPriority(now, priority)
	in.follow(p)
}

// Conceal says which of a port's prefixes and LSAs are left out.
func (in *Instance) Conceal(p *Port, prefixes, linkLSA bool) {
	if prefixes != p.Hidden || linkLSA != p.NoLinkLSA {
		p.Hidden, p.NoLinkLSA = prefixes, linkLSA
		in.redescribeLinks()
	}
}

// Kill takes a neighbor Down on the word of a lower layer, and reports whether there was one.
func (in *Instance) Kill(now time.Time, p *Port, id lsa.RouterID) bool {
	defer in.follow(p)
	return p.Raise(now, id, neighbor.LLDown)
}

// Ports returns the ports in the order of their names and areas. The caller must not change the slice.
func (in *Instance) Ports() []*Port { return in.ports }

// follow catches up with a port after anything has happened to it.
func (in *Instance) follow(p *Port) {
	if p.revision != p.Revision() {
		in.followChange(p)
	}
	deadline := p.Deadline()
	if p.listening() {
		deadline = p.listenUntil
	}
	in.timers.Set(&p.timer, deadline)
}

func (in *Instance) followChange(p *Port) {
	p.revision, p.described, in.outdated = p.Revision(), false, true
	wasWorking := p.working
	p.working = p.Link().InterfaceID
	if p.State() == iface.StateDown {
		p.working = 0
	}
	if wasWorking != 0 && wasWorking != p.working && !in.stop.begun() {
		in.Routes.RepeatVia(wasWorking)
	}
	if p.domain != (lsdb.Domain{}) && (!p.Speaks() || p.domain != p.Domain()) {
		in.originator.Declare(p.domain, nil)
		delete(in.speaking, p.domain)
		p.domain, p.listenUntil = lsdb.Domain{}, time.Time{}
		in.setPrefixesLeftOut(p, 0)
	}
	if p.Speaks() && p.domain == (lsdb.Domain{}) {
		p.domain, in.speaking[p.Domain()] = p.Domain(), p
		in.beginListening(p)
	}
	if p.hasNeighbor((*neighbor.Neighbor).Incomplete) {
		in.overflow(in.now)
	}
	in.followStandbys(p)
}

// Listens reports whether the port takes packets now.
func (p *Port) Listens() bool { return p.Speaks() || p.State() == iface.StateStandby }

func (p *Port) hasNeighbor(match func(*neighbor.Neighbor) bool) bool {
	for n := range p.Neighbors() {
		if match(n) {
			return true
		}
	}
	return false
}

func (p *Port) hasFull() bool { return p.hasNeighbor((*neighbor.Neighbor).Adjacent) }

func (p *Port) exchanging() bool {
	return p.hasNeighbor(func(n *neighbor.Neighbor) bool {
		return n.State() == neighbor.Exchange || n.State() == neighbor.Loading
	})
}

// forming reports whether an election or a database exchange is under way.
func (p *Port) forming() bool {
	return p.State() == iface.StateWaiting || p.listening() || p.hasNeighbor(func(n *neighbor.Neighbor) bool { return n.State() >= neighbor.ExStart && n.State() < neighbor.Full })
}
