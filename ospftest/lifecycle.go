package ospftest

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
)

// Crash ends the router at once and sends nothing, as kill -9 does. Its links keep their carrier. With
// [ospfv3.GracefulRestart.Unplanned] it goes on forwarding by its table, until after [Router.Restart] it has a new one.
func (r *Router) Crash() {
	r.net.guard.touchRouter(r)
	var kept *spf.Table
	if r.instance.GracefulRestart.Unplanned && r.current != nil && !r.stopping {
		kept = r.forwarding()
	}
	r.halt()
	r.keptFIB = kept
}

func (r *Router) halt() {
	if r.current != nil {
		r.current.CloseSubscriptions()
	}
	r.machine = nil
	r.current = nil
	r.snapshot = nil
	r.inbox = nil
	r.keptFIB = nil
	r.starting = false
	r.stopping = false
	r.sinkRetries = nil
	r.retryComplete = false
	for _, e := range r.ends {
		for _, group := range slices.Clone(e.groups) {
			e.setGroup(group, false)
		}
	}
}

// Stop begins a clean stop, which takes a little over a second of virtual time.
func (r *Router) Stop() {
	r.net.guard.touchRouter(r)
	if r.Running() && !r.stopping {
		r.keptFIB = nil
	}
	r.starting = false
	if r.current != nil {
		r.stopping = true
		r.current.Stop()
		r.changed()
	}
}

// StopForRestart is [ospfv3.Router.StopForRestart]. With graceful restart enabled the router goes on forwarding by its
// table, until after [Router.Restart] it has a new one.
func (r *Router) StopForRestart() {
	if r.starting {
		r.net.guard.touchRouter(r)
	}
	r.starting = false
	if r.current != nil && !r.stopping {
		r.net.guard.beginRestart(r)
		r.stopping = true
		if r.instance.GracefulRestart.Enabled {
			r.keptFIB = r.forwarding()
		}
		r.current.StopForRestart()
		r.changed()
	}
}

// forwarding returns the table that packets take.
func (r *Router) forwarding() *spf.Table { return cmp.Or(r.keptFIB, r.Routes()) }

func (r *Router) forwards() bool { return r.Running() || r.keptFIB != nil }

// Restart starts the router again, after a crash if it is running. It remembers only what it has asked to have stored.
func (r *Router) Restart() {
	if r.current != nil {
		r.Crash()
	} else if !r.net.guard.isRestarting(r) {
		r.net.guard.touchRouter(r)
	}
	r.starting = true
	r.restarts++
	r.scheduleStep()
}

// Running reports whether the router runs, or will when the network does.
func (r *Router) Running() bool { return r.starting || r.current != nil }

// beforeStep comes before each step.
func (r *Router) beforeStep() {
	r.snapshot = nil
	if !r.starting {
		return
	}
	r.starting = false
	if r.keptFIB == nil {
		r.sids = ospfv3.SIDTable{}
		r.failed = nil
	}
	config := r.config()
	config.RoutesKept = func(ospfv3.InstanceKey) bool { return r.keptFIB != nil }
	config.LSAPool = &r.net.lsaPool
	started, err := ospfv3.New(config)
	if err == nil {
		err = r.announce(started)
	}
	for _, e := range r.ends {
		if err == nil {
			err = started.SetLink(e.linkState())
		}
	}
	if err != nil {
		r.net.runErr = fmt.Errorf("router %q: %w", r.name, err)
		return
	}
	r.machine = started
	r.current = started
	r.startedAt = r.net.now
}

// afterStep comes after each step.
func (r *Router) afterStep(out ospfv3.Output) {
	if out.State != nil {
		r.storedState = out.State
	}
	if r.keptFIB != nil && !r.stopping && !r.state().Restarting {
		r.keptFIB = nil
		r.net.guard.endRestart(r)
	}
	if out.SIDs != nil {
		r.sids = *out.SIDs
	}
	r.net.guard.noteSweeps(r, out.Packets)
	r.net.guard.checkWithdrawals(r, out.Routes)
	for _, c := range out.Groups {
		r.end(c.Link).setGroup(c.Group, c.Join)
	}
	if len(out.Events) > 0 || len(out.Routes) > 0 {
		r.net.lastBusy = later(r.net.lastBusy, r.net.now)
	}
	for _, u := range out.Routes {
		if u.Instance == r.instance.Key() {
			r.failed = u.Failed
		}
		r.deliver(u)
	}
	kept := r.keptFIB
	if out.Stopped {
		r.halt()
		r.keptFIB = kept
	}
}
