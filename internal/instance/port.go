package instance

import (
	"slices"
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
	Name string
	virtualLink

	send     flood.Sender
	timer    timer.Timer[*Port]
	revision uint64          // of the interface, as our LSAs reflect it
	working  lsa.InterfaceID // zero while it is Down
	domain   lsdb.Domain     // where our Link-LSA is declared; zero if nowhere
}

// AddPort adds an interface, which is Down until it has a link.
func (in *Instance) AddPort(name string, cost uint16, config iface.Config, send flood.Sender) *Port {
	p := &Port{Port: origin.Port{Interface: iface.New(in.flooder, config), Cost: cost}, Name: name, send: send}
	if p.timer.Value = p; p.isVirtual() {
		p.id, in.rerouted = in.freeVirtualID(), true
	}
	at, _ := slices.BinarySearchFunc(in.ports, name, func(p *Port, name string) int { return strings.Compare(p.Name, name) })
	in.ports = slices.Insert(in.ports, at, p)
	return p
}

// RemovePort flushes the port's Link-LSA and takes leave of its neighbours, without waiting for either to arrive.
func (in *Instance) RemovePort(now time.Time, p *Port) {
	if p.Speaks() {
		in.originator.FlushNow(now, func(d lsdb.Domain) bool { return d == p.domain })
		p.Advance(now, p.send)
	}
	p.Leave(now, p.send)
	in.follow(p)
	in.ports = slices.DeleteFunc(in.ports, func(each *Port) bool { return each == p })
}

// SetLink takes new facts about a port's link.
func (in *Instance) SetLink(now time.Time, p *Port, link iface.Link) {
	if !in.Stopped() {
		p.SetLink(now, link)
		in.follow(p)
	}
}

// Tune changes what can change without disturbing a neighbour.
func (in *Instance) Tune(now time.Time, p *Port, cost uint16, priority uint8) {
	if cost != p.Cost {
		p.Cost, in.outdated = cost, true
	}
	p.SetPriority(now, priority)
	in.follow(p)
}

// Ports returns the ports in the order of their names. The caller must not change the slice.
func (in *Instance) Ports() []*Port { return in.ports }

// follow catches up with a port after anything has happened to it.
func (in *Instance) follow(p *Port) {
	in.timers.Set(&p.timer, p.Deadline())
	if p.revision == p.Revision() {
		return
	}
	p.revision, in.outdated = p.Revision(), true
	wasWorking := p.working
	if p.working = p.Link().InterfaceID; p.State() == iface.StateDown {
		p.working = 0
	}
	if wasWorking != 0 && wasWorking != p.working {
		in.Routes.RepeatVia(wasWorking)
	}
	if p.domain != (lsdb.Domain{}) && (!p.Speaks() || p.domain != p.Domain()) {
		in.originator.Declare(p.domain, nil)
		delete(in.speaking, p.domain.Link)
		p.domain = lsdb.Domain{}
	}
	if !p.Speaks() {
		return
	}
	p.domain, in.speaking[p.Link().InterfaceID] = p.Domain(), p
	if !in.stop.begun() && !p.isVirtual() { // RFC 5340 §4.7
		in.originator.Declare(p.domain, []lsa.LSA{origin.DescribeLink(in.config.RouterID, p.Port)})
	}
}

// forming reports whether an election or a database exchange is under way.
func (p *Port) forming() bool {
	for n := range p.Neighbors() {
		if n.State() >= neighbor.ExStart && n.State() < neighbor.Full {
			return true
		}
	}
	return p.State() == iface.StateWaiting
}
