package instance

import (
	"cmp"
	"net/netip"
	"reflect"
	"slices"
	"sort"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/keychain"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// An Interface is all that an instance keeps of one interface, around its state machine. Change it only through the instance.
type Interface struct {
	*iface.Interface
	Name string
	Cost uint16
	Keys keychain.Chain
	// LoggedDownCause is for the host, which logs each reason for being Down once.
	LoggedDownCause string

	// These are for a virtual link.
	TransitArea lsa.AreaID
	Via         string // the name of the interface that its packets leave by
	virtualID   lsa.InterfaceID

	area     lsa.AreaID
	send     flood.Sender
	timer    timer.Timer[*Interface]
	revision uint64          // of the state machine, as the fields below reflect it
	id       lsa.InterfaceID // zero while it is Down
	domain   lsdb.Domain     // of its link; zero unless it is active

	description     ownlsa.Interface // as of the last time that our LSAs were built
	advertising     Advertising
	doNotAge        iface.DoNotAge
	linkLSAsDirty   bool
	noBackups       bool
	prefixesLeftOut int // of its Link-LSA

	active      *Interface // in state Standby, the one that is active on its link
	listenUntil time.Time  // it sends no Hello before this; see beginListening and announceCrash
	grace       lsa.LSA    // to be sent again then

	neighborsHave map[netip.Addr]bool // those of our loopback addresses that a neighbor here has too

	watched         map[lsa.RouterID]netip.Addr // the neighbors that BFD should watch
	refusals        []Refusal
	histories       map[lsa.RouterID]History
	formerNeighbors []lsa.RouterID // those of the histories that are Down, the oldest first
}

// Parameters are those of an interface that can change without disturbing its neighbors.
type Parameters struct {
	Cost         uint16 // ignored for a virtual link, whose cost is that of its path
	Priority     uint8
	Keys         []keychain.Key
	MaxNeighbors int
	NoBackups    bool
	Advertising
}

// Advertising says how an interface appears in our LSAs.
type Advertising struct {
	SuppressLinkLSA bool
	HidePrefixes    bool
	Prefixes        []netip.Prefix // if any, in place of those of its addresses
	NeighborCosts   map[lsa.RouterID]uint16
	TE              *lsa.TE
}

// AddInterface adds an interface, which is Down until it has a link. transitArea is for a virtual link.
func (in *Instance) AddInterface(name string, config iface.Config, transitArea lsa.AreaID, p Parameters) *Interface {
	i := &Interface{
		Name: name, Cost: p.Cost, TransitArea: transitArea, area: config.AreaID,
		watched: map[lsa.RouterID]netip.Addr{}, histories: map[lsa.RouterID]History{},
	}
	config.OnTransition = func(t iface.Transition) { in.config.Host.InterfaceChanged(i, t) }
	config.OnNeighbor = func(n *neighbor.Neighbor, t neighbor.Transition) { in.onNeighborChange(i, n, t) }
	i.Interface = iface.New(in.flooder, config)
	i.send = func(dst netip.Addr, body packet.Body) { in.config.Host.Send(i, dst, body) }
	i.timer.Value = i
	if i.IsVirtual() {
		i.virtualID = in.freeVirtualID(name)
		in.virtualLinks++
		in.virtualLinksDirty = true
	}
	i.SetRestarting(in.Restarting())
	at, _ := in.findInterface(name, config.AreaID)
	in.interfaces = slices.Insert(in.interfaces, at, i)
	in.SetParameters(in.now, i, p)
	in.ownLSAsDirty = true
	return i
}

// SetParameters changes an interface while it is up.
func (in *Instance) SetParameters(now time.Time, i *Interface, p Parameters) {
	i.SetTrailer(i.Keys.Set(p.Keys))
	i.SetMaxNeighbors(p.MaxNeighbors)
	if p.NoBackups != i.noBackups {
		i.noBackups = p.NoBackups
		in.ownLSAsDirty = true
	}
	if !reflect.DeepEqual(p.Advertising, i.advertising) {
		i.advertising = p.Advertising
		cmp.Or(i.active, i).linkLSAsDirty = true // the active interface originates a standby's too
		in.ownLSAsDirty = true
	}
	if !i.IsVirtual() {
		in.setCost(i, p.Cost)
		i.SetPriority(now, p.Priority)
		in.syncInterface(i)
	}
}

func (in *Instance) setCost(i *Interface, cost uint16) {
	if cost != i.Cost {
		i.Cost = cost
		in.ownLSAsDirty = true
	}
}

// RemoveInterface flushes the interface's Link-LSA and ends its adjacencies, without waiting for an acknowledgment.
func (in *Instance) RemoveInterface(now time.Time, i *Interface) {
	if i.Speaks() && !i.listening() {
		in.originator.FlushDomain(now, i.domain)
		i.Advance(now, i.send)
	}
	i.shutDown(now)
	in.syncInterface(i)
	at, _ := in.findInterface(i.Name, i.AreaID())
	in.interfaces = slices.Delete(in.interfaces, at, at+1)
	in.unsynced = nil
	if i.IsVirtual() {
		in.virtualLinks--
	}
	in.ownLSAsDirty = true
}

// shutDown takes the interface Down after a last Hello. One that only listens must stay silent, since another of ours may be
// active on its link.
func (i *Interface) shutDown(now time.Time) {
	if i.listening() {
		i.SetLink(now, iface.Link{})
		return
	}
	i.Leave(now, i.send)
}

// SetLink takes the new state of an interface's link.
func (in *Instance) SetLink(now time.Time, i *Interface, link iface.Link) {
	if !in.Stopped() {
		link.Borrowed = in.borrowedAddr(i)
		i.SetLink(now, link)
		in.syncInterface(i)
	}
}

// Interfaces returns all of them, sorted by name and area. The caller must not change the slice.
func (in *Instance) Interfaces() []*Interface { return in.interfaces }

// Interface returns the one with this name in an area, or nil.
func (in *Instance) Interface(name string, area lsa.AreaID) *Interface {
	if at, found := in.findInterface(name, area); found {
		return in.interfaces[at]
	}
	return nil
}

// InterfacesNamed returns those on one link, of which each area can have one. The caller must not change the slice.
func (in *Instance) InterfacesNamed(name string) []*Interface {
	first, _ := in.findInterface(name, 0)
	end := first
	for end < len(in.interfaces) && in.interfaces[end].Name == name {
		end++
	}
	return in.interfaces[first:end]
}

func (in *Instance) findInterface(name string, area lsa.AreaID) (int, bool) {
	return sort.Find(len(in.interfaces), func(n int) int {
		return cmp.Or(strings.Compare(name, in.interfaces[n].Name), cmp.Compare(area, in.interfaces[n].AreaID()))
	})
}

// syncInterface brings the instance up to date after anything has happened to an interface's state machine.
func (in *Instance) syncInterface(i *Interface) {
	if i.revision != i.Revision() {
		i.revision = i.Revision()
		in.onInterfaceChange(i)
	}
	deadline := i.Deadline()
	if i.listening() {
		deadline = i.listenUntil
	}
	in.timers.Set(&i.timer, deadline)
}

func (in *Instance) onInterfaceChange(i *Interface) {
	i.linkLSAsDirty = true
	in.ownLSAsDirty = true

	if i.Borrows() {
		in.borrowing.dirty = true
	}

	oldID := i.id
	i.id = i.Link().InterfaceID
	if i.State() == iface.StateDown {
		i.id = 0
	}
	if oldID != 0 && oldID != i.id && !in.shutdown.begun() {
		in.Routes.RepeatVia(oldID) // a kernel drops the routes over a link that goes down
	}

	var domain lsdb.Domain
	if i.Speaks() {
		domain = lsdb.Link(i.AreaID(), i.id)
	}
	if domain != i.domain {
		in.setDomain(i, domain)
	}
	if i.hasNeighbor((*neighbor.Neighbor).Incomplete) {
		in.beginOverflow(in.now)
	}
	in.syncStandbys(i)
}

// setDomain moves an interface to the link that it has become active on, or to none.
func (in *Instance) setDomain(i *Interface, domain lsdb.Domain) {
	var none lsdb.Domain
	if i.domain != none {
		in.encoder.Replace(i.domain, nil)
		in.withdrawCustomLSAs(customPlace{scope: lsa.ScopeLink, link: i.Name}, i.domain)
		delete(in.activeOn, i.domain)
		i.listenUntil = time.Time{}
		i.grace = lsa.LSA{}
		in.setPrefixesLeftOut(i, 0)
	}
	i.domain = domain
	if domain != none {
		in.activeOn[domain] = i
		in.markCustomLSAsDue(customPlace{scope: lsa.ScopeLink, link: i.Name})
		in.beginListening(i)
		in.announceCrash(i)
	}
}

// AreaID returns the interface's area, which is the backbone for a virtual link.
func (i *Interface) AreaID() lsa.AreaID { return i.area }

// IsVirtual reports whether the interface is a virtual link.
func (i *Interface) IsVirtual() bool { return i.Config().Type == iface.Virtual }

// Receives reports whether the interface takes packets now.
func (i *Interface) Receives() bool { return i.Speaks() || i.State() == iface.StateStandby }

func without(interfaces []*Interface, i *Interface) []*Interface {
	return slices.DeleteFunc(interfaces, func(each *Interface) bool { return each == i })
}
