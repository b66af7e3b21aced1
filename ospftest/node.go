package ospftest

import (
	"fmt"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/transport"
)

// A Node is code of the user's that sits on simulated links and is stepped, and so replays exactly.
// An [ospfv3.Router] is one. Of its output the network takes the packets and the deadline.
type Node interface {
	// SetLink tells of a link that the node is on, at first and after each change. A step follows.
	SetLink(link transport.Link) error
	// Step is called when packets arrive and when the last deadline has come. It may not change the packets' data.
	Step(now time.Time, received ...transport.Packet) ospfv3.Output
}

// A node is anything that can be on a link.
type node struct {
	net       *Network
	name      string
	number    int // from 1
	id        ospfv3.RouterID
	ends      []*End
	partition int // of a partition

	endsByName map[string]*End

	machine Node    // nil while it does not run
	router  *Router // nil for a guest

	inbox       []transport.Packet
	stepTimer   timer.Timer[event]
	lastStep    time.Time
	stepsAtOnce int
}

// AddNode adds a guest that the network steps. Its name can then be given to [Network.AddLink] and the like; a link
// has the same name at each of its ends.
func (n *Network) AddNode(name string, machine Node) {
	n.tb.Helper()
	if machine == nil {
		n.failf("node %q is nil", name)
		return
	}
	guest := n.addNode(name)
	guest.machine = machine
	guest.scheduleStep()
}

func (n *Network) addNode(name string) *node {
	n.tb.Helper()
	if name == "" || n.nodesByName[name] != nil {
		n.failf("a router needs a name of its own, not %q", name)
		return New(nil).addNode("stand-in")
	}
	added := &node{net: n, name: name, number: len(n.nodes) + 1, endsByName: map[string]*End{}}
	added.stepTimer.Value.node = added
	added.id = ospfv3.RouterID(10<<24 + added.number)
	for n.ids[added.id] != nil {
		added.id++
	}
	n.nodes = append(n.nodes, added)
	n.nodesByName[name] = added
	n.ids[added.id] = added
	return added
}

func (n *Network) node(name string) *node {
	n.tb.Helper()
	found := n.nodesByName[name]
	if found == nil {
		n.failf("unknown router %q", name)
	}
	return found
}

func (x *node) setID(id ospfv3.RouterID, mayDuplicate bool) {
	n := x.net
	n.tb.Helper()
	switch other := n.ids[id]; {
	case id == 0:
		n.failf("the Router ID of %q cannot be %v", x.name, id)
	case other != nil && other != x && !mayDuplicate:
		n.failf("%q cannot have the Router ID %v, which is that of %q; DuplicateID does that on purpose", x.name, id, other.name)
	default:
		if n.ids[x.id] == x {
			delete(n.ids, x.id)
		}
		x.id = id
		if other == nil {
			n.ids[id] = x
		}
		if x.router != nil {
			x.router.reconfigure()
		}
	}
}

func (x *node) end(link string) *End { return x.endsByName[link] }

// scheduleStep has the node stepped at the current time, after the packets that arrive then.
func (x *node) scheduleStep() { x.net.events.Set(&x.stepTimer, x.net.now) }

// prepareStep reports whether there is a step to take.
func (x *node) prepareStep() bool {
	n := x.net
	if x.router != nil {
		x.router.beforeStep()
	}
	if x.machine == nil {
		return false
	}
	x.stepsAtOnce++
	if !x.lastStep.Equal(n.now) {
		x.lastStep = n.now
		x.stepsAtOnce = 0
	} else if x.stepsAtOnce > maxStepsAtOnce {
		n.runErr = fmt.Errorf("%q never lets time pass: its deadline is always now", x.name)
		return false
	}
	return true
}

// stepMachine touches nothing but the node.
func (x *node) stepMachine() ospfv3.Output {
	out := x.machine.Step(x.net.now, x.inbox...)
	clear(x.inbox)
	x.inbox = x.inbox[:0]
	return out
}

func (x *node) carryOut(out ospfv3.Output) {
	n := x.net
	if !out.Deadline.IsZero() {
		out.Deadline = later(out.Deadline, n.now)
	}
	n.events.Set(&x.stepTimer, out.Deadline)
	if x.router != nil {
		x.router.afterStep(out)
	}
	for _, p := range out.Packets {
		x.send(p)
	}
	for _, p := range out.BFDPackets {
		x.sendBFD(p)
	}
}

func (x *node) send(p transport.Packet) {
	if hop, routed := x.hopTo(p); routed {
		p.Link = hop.Interface
	}
	if e := x.end(p.Link); e != nil {
		e.transmit(p)
	} else {
		x.net.runErr = fmt.Errorf("%q sent a packet on %q, where it has no interface", x.name, p.Link)
	}
}

func (x *node) receive(p transport.Packet) {
	if x.machine != nil {
		x.inbox = append(x.inbox, p)
		x.scheduleStep()
	}
}
