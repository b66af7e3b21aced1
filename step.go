package ospfv3

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/transport"
)

// Output is what one [Router.Step] asks of the host, in the order of the fields.
type Output struct {
	// State, unless nil, is to be stored in place of the last, so that the router's next life gets it as [Config.State].
	// It comes with the first authenticated packet, at a stop, and after a start that has used it. It holds no secret.
	State []byte
	// Groups are multicast groups to join and to leave.
	Groups []GroupChange
	// Packets are to be sent in order. They and their data are valid until the next step.
	Packets []transport.Packet
	// Routes are changes to make to the forwarding table. The host may keep them.
	Routes []RouteUpdate
	// Events are what happened in this step. The host may keep them.
	Events []Event
	// Deadline is when to step again, if no packet arrives and the host changes nothing before. It is not after the
	// step's own time while work is left, and it is the zero time once there will never be any.
	Deadline time.Time
	// Stopped says that [Router.Stop] has run its course.
	Stopped bool
}

// A GroupChange starts or ends the receipt of a multicast group on a link.
type GroupChange struct {
	Link  string
	Group netip.Addr
	Join  bool
}

// Step drives the router from the host's own loop, in place of [Router.Run]. It makes the changes that were asked for
// since the last step, takes the packets that have arrived, runs the timers and does a bounded slice of long work.
// It keeps no memory of received. The same calls with the same times give the same output, byte for byte.
//
// now must not be the zero time. If it goes back, the router's time stands still.
func (r *Router) Step(now time.Time, received ...transport.Packet) Output {
	defer r.logQueue.Flush()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.speak(now, received)
	out := Output{State: r.takeState(), Groups: r.out.groups, Packets: r.out.packets, Deadline: r.calculate()}
	out.Events = r.out.events
	for _, in := range r.instances {
		if update, ok := in.nextUpdate(RouteUpdate{}); ok {
			out.Routes, in.toldComplete = append(out.Routes, update), in.toldComplete || update.Complete
		}
		if in.hasUpdate() {
			out.Deadline = r.now
		}
	}
	out.Stopped = r.stopped() && !slices.ContainsFunc(r.instances, (*protocol).hasUpdate)
	return out
}

// An outbox collects the effects of one step.
type outbox struct {
	groups    []GroupChange
	packets   []transport.Packet
	events    []Event
	data      []byte // behind all the packets
	saveState bool
}

// speak is the half of a step that makes packets.
func (r *Router) speak(now time.Time, received []transport.Packet) {
	if now.After(r.now) {
		r.now = now
	}
	r.out = outbox{packets: r.out.packets[:0], data: r.out.data[:0]}
	for _, in := range r.instances {
		in.SetTime(r.now)
	}
	for _, f := range r.changes {
		f()
	}
	r.changes = nil
	for i := range received {
		r.receive(&received[i])
	}
	for _, in := range r.instances {
		in.Speak(r.now)
	}
	r.replaceStopped()
}

// calculate is the half of a step that makes routes. It returns the next deadline.
func (r *Router) calculate() (deadline time.Time) {
	for _, in := range r.instances {
		in.Calculate(r.now)
		r.reportMissingLinks(in)
		r.checkInstanceProblems(in)
		r.signalDelayed(in)
		deadline = timer.Earliest(deadline, in.Deadline(r.now))
	}
	return deadline
}
