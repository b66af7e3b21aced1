package instance

import (
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
)

// Counters are shared by all instances of a router, and outlive them.
type Counters struct {
	NeighborFlaps   uint64
	SPFRuns         uint64
	SPFTime         time.Duration
	Originations    uint64
	Retransmissions uint64
}

const maxSPFRuns = 32

// An SPFRun is one routing table calculation.
type SPFRun struct {
	Time        time.Time
	Duration    time.Duration
	Tree        bool
	Trigger     lsa.Key
	ChangedLSAs int
}

// SPFRuns returns the last calculations, the oldest first.
func (in *Instance) SPFRuns() []SPFRun { return slices.Clone(in.calculation.log) }

func (c *calculation) noteChange(key lsa.Key) {
	if c.next.ChangedLSAs == 0 {
		c.next.Trigger = key
	}
	c.next.ChangedLSAs++
}

func (in *Instance) logCalculation() {
	c := &in.calculation
	if len(c.log) == maxSPFRuns {
		c.log = slices.Delete(c.log, 0, 1)
	}
	c.log = append(c.log, c.current)
	in.config.Counters.SPFRuns++
	in.config.Counters.SPFTime += c.current.Duration
}

// maxFormerNeighbors bounds the routers on one interface that are remembered for their flaps alone.
const maxFormerNeighbors = 256

// A History is what an interface remembers of a neighbor beyond its state.
type History struct {
	Since    time.Time // of its state
	Flaps    int       // how often it has left Full
	LastFlap neighbor.Event
}

// History returns that of a neighbor.
func (i *Interface) History(id lsa.RouterID) History { return i.histories[id] }

func (in *Instance) recordTransition(i *Interface, id lsa.RouterID, t neighbor.Transition) {
	h := i.histories[id]
	h.Since = in.now
	if t.From == neighbor.Full {
		h.Flaps++
		h.LastFlap = t.Event
		in.config.Counters.NeighborFlaps++
	}
	i.histories[id] = h
	if t.From == neighbor.Down {
		i.formerNeighbors = slices.DeleteFunc(i.formerNeighbors, func(each lsa.RouterID) bool { return each == id })
	}
	switch {
	case t.To != neighbor.Down:
	case h.Flaps == 0:
		delete(i.histories, id)
	default:
		i.formerNeighbors = append(i.formerNeighbors, id)
		if len(i.formerNeighbors) > maxFormerNeighbors {
			delete(i.histories, i.formerNeighbors[0])
			i.formerNeighbors = slices.Delete(i.formerNeighbors, 0, 1)
		}
	}
}
