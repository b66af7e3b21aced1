package ospftest

import (
	"runtime"
	"sync"
	"sync/atomic"

	"github.com/ospfv3/ospfv3"
)

// In a large network, the routers that are due at one instant take their steps on all processors. Every packet takes some
// time, so none of those steps can depend on another. Their outputs are carried out in the order in which they were due, and
// so a run is the same on any number of processors.

// routersPerWorker is how many steps make up for the start of a goroutine.
const routersPerWorker = 16

// mayStepWithOthers is false if any code could see the network between two steps.
func (x *node) mayStepWithOthers() bool {
	n := x.net
	observed := len(n.hooks) > 0 || n.guard != nil || n.realTime != nil
	return len(n.nodes) > routersPerWorker && !observed && x.router != nil && x.router.sink == nil && x.router.applied.Logger == nil
}

// stepBatch takes the steps that were put off. It comes before any other event, and before time passes.
func (n *Network) stepBatch() {
	if len(n.batch) == 0 {
		return
	}
	outputs := make([]ospfv3.Output, len(n.batch))
	var taken atomic.Int64
	work := func() {
		for i := int(taken.Add(1)) - 1; i < len(n.batch); i = int(taken.Add(1)) - 1 {
			outputs[i] = n.batch[i].stepMachine()
		}
	}
	var workers sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0)-1, len(n.batch)/routersPerWorker) {
		workers.Go(work)
	}
	work()
	workers.Wait()
	for i, x := range n.batch {
		x.carryOut(outputs[i])
	}
	n.batch = n.batch[:0]
}
