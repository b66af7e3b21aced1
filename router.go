package ospfv3

import (
	"bytes"
	"cmp"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/internal/logqueue"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

// A Router is one OSPFv3 router. Its methods are safe for concurrent use.
//
// Under [Router.Run], a method that changes the router runs one step on the caller's goroutine before it returns:
// Reconfigure, SetLink, NeighborDown, Announce, Withdraw, ReplaceAnnouncements, Stop and StopForRestart. That step may call
// the transport's Send, Join and Leave and [Config.SaveState], and do a slice of the route calculation. It never calls the
// sink, or the log handler's Handle.
type Router struct {
	transport transport.Transport
	sink      RouteSink
	saveState func([]byte) error
	log       *slog.Logger
	logQueue  *logqueue.Queue // behind log, since the handler must not run under the lock

	mu      sync.Mutex
	now     time.Time // of the current or last step
	changes []func()  // what the host asked for, to be done at the next step
	driver  *driver   // set once Run is called

	// These are as the host last stated them, which may be ahead of the next step.
	plans   []*instancePlan
	linkIDs map[string]lsa.InterfaceID
	idLinks map[lsa.InterfaceID]string

	id                 RouterID
	random             *rand.Rand
	instances          []*protocol // in the order of the configuration, and then those that it no longer has
	links              map[string]*link
	loopbackIPv4       netip.Addr
	sequence           sequence
	stopping, toldStop bool

	decoder     packet.Decoder
	out         outbox
	counters    Counters
	complaints  map[complaintKey]*complaint
	subscribers []*subscriber
	feeds       []*TopologyFeed
}

// New returns a router that has not started. It keeps nothing of the slices in config. A failure is a [ConfigError].
func New(config Config) (*Router, error) {
	plans, err := config.plan()
	if err != nil {
		return nil, err
	}
	logQueue := logqueue.New(cmp.Or(config.Logger, slog.New(slog.DiscardHandler)).Handler())
	r := &Router{
		transport: config.Transport, sink: config.Sink, saveState: config.SaveState, plans: plans,
		log: logQueue.Logger(), logQueue: logQueue, random: rand.New(rand.NewPCG(config.Seed, uint64(config.RouterID))),
		linkIDs: map[string]lsa.InterfaceID{}, idLinks: map[lsa.InterfaceID]string{}, links: map[string]*link{},
		counters: newCounters(), complaints: map[complaintKey]*complaint{},
	}
	r.apply(plans)
	if state := bytes.Clone(config.State); len(state) > 0 {
		r.change(func() { r.resume(state) })
	}
	return r, nil
}

// Reconfigure takes a whole new configuration, and disturbs only what has changed. An interface restarts if its area,
// the type of that, or any of its own parameters changes but its cost, its priority, its keys and SuppressLinkLSA. An
// instance that is gone stops cleanly, and so does every one before it starts again under a new Router ID.
//
// The transport, the sink, the logger, the seed and the state stay those of [New]. A failure is a [ConfigError] and
// changes nothing.
func (r *Router) Reconfigure(config Config) error {
	plans, err := config.plan()
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.plans = plans
	r.change(func() { r.apply(plans) })
	return nil
}

// NeighborDown ends the adjacencies with a neighbor at once, in every instance on that link, on the word of something
// that knows sooner than Hellos do, such as BFD. A [NeighborWatchEvent] says whom to watch. An unknown neighbor is no error.
func (r *Router) NeighborDown(link string, id RouterID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.change(func() {
		for _, in := range r.instances {
			for _, p := range in.PortsNamed(link) {
				in.Kill(r.now, p, id)
			}
		}
	})
}

// Stop begins a clean stop: the router flushes its LSAs, takes leave of its neighbors and withdraws its routes, in a
// little over a second. [Output.Stopped] says when that is done, and [Router.Run] returns. It cannot start again.
func (r *Router) Stop() { r.stop(false) }

// StopForRestart is [Router.Stop] before a graceful restart, and takes 3.4 s at most. Each instance that has
// [GracefulRestart.Enabled] asks its neighbors to go on using it, and leaves its LSAs and its routes in place. The host
// must keep forwarding by those, and start the next router with the last state, the same Interface IDs and, before its
// first step, the same announcements.
func (r *Router) StopForRestart() { r.stop(true) }

func (r *Router) stop(forRestart bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.change(func() {
		r.stopping = true
		for _, in := range r.instances {
			if forRestart && in.plan.gracePeriod > 0 {
				in.StopForRestart(r.now, in.plan.gracePeriod)
			} else {
				if forRestart {
					r.log.Warn("graceful restart is not enabled, so this is a clean stop", "instance", in.key)
				}
				in.Stop(r.now)
			}
		}
	})
}

func (r *Router) stopped() bool {
	return r.stopping && !slices.ContainsFunc(r.instances, func(in *protocol) bool { return !in.Stopped() })
}

// change waits for the next step, since only a step knows the time. Under Run that is at once.
func (r *Router) change(f func()) {
	r.changes = append(r.changes, f)
	if r.driver != nil {
		r.driver.turn(nil)
	}
}

// onceStarted calls f now, or in the first step if the time is not known yet.
func (r *Router) onceStarted(f func()) {
	if r.now.IsZero() {
		r.changes = append(r.changes, f)
		return
	}
	f()
}
