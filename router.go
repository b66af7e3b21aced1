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

	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/keychain"
	"github.com/ospfv3/ospfv3/internal/logqueue"
	"github.com/ospfv3/ospfv3/internal/ratelog"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

// A Router is one OSPFv3 router. Its methods are safe for concurrent use.
//
// Under [Router.Run], a method that changes the router runs one step on the caller's goroutine before it returns:
// Reconfigure, SetInterface, RemoveInterface, SetLink, NeighborDown, Announce, Withdraw, ReplaceAnnouncements, Stop and
// StopForRestart. That step may call the transport's Send, Join and Leave and [Config.SaveState], and do a slice of the route
// calculation. It never calls the sink, or the log handler's Handle.
type Router struct {
	transport transport.Transport
	sink      RouteSink
	saveState func([]byte) error
	lsaPool   *lsa.Pool
	log       *slog.Logger
	logQueue  *logqueue.Queue // behind log, since the handler must not run under the lock

	mu      sync.Mutex
	now     time.Time // of the current or last step
	changes []func()  // what the host has asked for, to be done at the next step
	driver  *driver   // set once Run is called

	// These are as the host last stated them, which may be ahead of the next step.
	configs []*instanceConfig
	linkIDs map[string]lsa.InterfaceID
	idLinks map[lsa.InterfaceID]string

	id           RouterID
	random       *rand.Rand
	instances    []*instanceSlot // in the order of the configuration, and then those that it no longer has
	links        map[string]*link
	altNames     map[string]*link
	linkOf       map[*instance.Interface]*link // virtual links have none
	loopbackIPv4 []netip.Addr                  // sorted
	sequence     keychain.Sequence
	crashes      []time.Time // the starts after the last few
	stopping     bool
	stopSaved    bool // the state of the stop has been given to the host
	sidsChanged  bool // since the host was last given the [SIDTable]

	bfd bfdClients

	decoder             packet.Decoder
	out                 outbox
	counters            Counters
	protocolCounters    instance.Counters
	watchers            []*watcher
	limitedLog          *ratelog.Limiter
	subscribers         []*subscriber
	subscriptionsClosed bool
	feeds               []*feed
}

// New returns a router that has not started. It keeps nothing of the slices in config. A failure is a [ConfigError].
func New(config Config) (*Router, error) {
	configs, err := config.resolve()
	if err != nil {
		return nil, err
	}
	logQueue := logqueue.New(cmp.Or(config.Logger, slog.New(slog.DiscardHandler)).Handler())
	r := &Router{
		transport: config.Transport, sink: config.Sink, saveState: config.SaveState, lsaPool: config.LSAPool, configs: configs,
		log: logQueue.Logger(), logQueue: logQueue, random: rand.New(rand.NewPCG(config.Seed, uint64(config.RouterID))),
		linkIDs: map[string]lsa.InterfaceID{}, idLinks: map[lsa.InterfaceID]string{},
		links: map[string]*link{}, altNames: map[string]*link{}, linkOf: map[*instance.Interface]*link{},
		bfd: newBFDClients(config.Seed ^ uint64(config.RouterID)<<32), counters: newCounters(), limitedLog: ratelog.New(logQueue.Logger()),
	}
	r.apply(configs)
	if state := bytes.Clone(config.State); len(state) > 0 {
		routesKept := map[InstanceKey]bool{}
		for _, each := range configs {
			routesKept[each.key] = each.unplanned && config.RoutesKept != nil && config.RoutesKept(each.key)
		}
		r.change(func() { r.resume(state, routesKept) })
	}
	return r, nil
}

// Reconfigure takes a whole new configuration, and disturbs only what has changed. An interface restarts if its area,
// the type of that, or any of its own parameters changes but its costs, priority, keys, prefixes, TE, BFD, SourceAddress
// and SuppressLinkLSA. An instance that is gone stops cleanly, and so does every one before it starts again under a new Router ID.
//
// The transport, the sink, the logger, the seed, the pool and the state stay those of [New]. A failure is a [ConfigError] and
// changes nothing.
func (r *Router) Reconfigure(config Config) error {
	configs, err := config.resolve()
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.configs = configs
	r.change(func() { r.apply(configs) })
	return nil
}

// NeighborDown ends the adjacencies with a neighbor at once, in every instance on that link, as the event LLDown. It is
// for a failure detector such as BFD, which a [NeighborWatchEvent] tells of each neighbor. An unknown neighbor is no error.
func (r *Router) NeighborDown(link string, id RouterID) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.change(func() {
		for _, in := range r.instances {
			for _, i := range in.InterfacesNamed(link) {
				in.NeighborDown(r.now, i, id)
			}
		}
	})
}

// ClearNeighbors restarts adjacencies, as the event KillNbr does. An empty link stands for all, and so does the Router ID
// zero. It returns how many neighbors match.
func (r *Router) ClearNeighbors(link string, id RouterID) (count int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	count = len(r.neighborsMatching(link, id))
	r.change(func() {
		for _, each := range r.neighborsMatching(link, id) {
			each.in.ClearNeighbor(r.now, each.iface, each.neighbor)
		}
	})
	return count
}

func (r *Router) neighborsMatching(link string, id RouterID) (all []neighborRef) {
	for _, in := range r.instances {
		interfaces := in.Interfaces()
		if link != "" {
			interfaces = in.InterfacesNamed(link)
		}
		for _, i := range interfaces {
			for n := range i.Neighbors() {
				if id == 0 || id == n.Info().RouterID {
					all = append(all, neighborRef{attachment{in, i}, n.Info().RouterID})
				}
			}
		}
	}
	return all
}

// Stop begins a clean stop: the router flushes its LSAs, ends its adjacencies and withdraws its routes, in a
// little over a second. A neighbor that is slow to take thousands of flushes gets up to a minute. [Output.Stopped] says when
// that is done, and [Router.Run] returns. It cannot start again.
func (r *Router) Stop() { r.stop(false) }

// StopForRestart is [Router.Stop] before a graceful restart, and takes 3.4 s at most. Each instance that has
// [GracefulRestart.Enabled] originates Grace-LSAs, and leaves its LSAs and its routes in place. The host
// must keep forwarding by those, and start the next router with the last state, the same Interface IDs and the same
// announcements: before its first step, or with [GracefulRestart.AwaitAnnouncements].
func (r *Router) StopForRestart() { r.stop(true) }

func (r *Router) stop(forRestart bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.change(func() {
		r.stopping = true
		for _, in := range r.instances {
			if forRestart && in.config.gracePeriod > 0 {
				in.StopForRestart(r.now, in.config.gracePeriod)
				continue
			}
			if forRestart {
				r.log.Warn("graceful restart is not enabled, so this is a clean stop", "instance", in.key)
			}
			in.Stop(r.now)
		}
	})
}

func (r *Router) stopped() bool {
	return r.stopping && !slices.ContainsFunc(r.instances, func(in *instanceSlot) bool { return !in.Stopped() })
}

// change has f called in the next step, since only a step knows the time. Under Run that step follows at once.
func (r *Router) change(f func()) {
	r.changes = append(r.changes, f)
	if r.driver != nil {
		r.driver.step(nil)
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

// Output is what one [Router.Step] asks of the host, in the order of the fields.
type Output struct {
	// State, unless nil, is to be stored in place of the last, and given to the next start as [Config.State].
	// It comes with the first authenticated packet, at a stop, after a start that has used it, and with
	// [GracefulRestart.Unplanned] when an area gains its first adjacency or loses its last. It holds no secret.
	State []byte
	// Groups are multicast groups to join and to leave.
	Groups []GroupChange
	// Packets are to be sent in order. They and their data are valid until the next step.
	Packets []transport.Packet
	// BFDPackets are to be sent as UDP datagrams, for the interfaces that have [BFD]. See [Router.ReceiveBFD].
	BFDPackets []bfd.Packet
	// SIDs, unless nil, replaces the labels and SRv6 SIDs in the forwarding plane, as in [SIDSink]. The host may keep it.
	SIDs *SIDTable
	// Routes are changes to make to the forwarding table. The host may keep them.
	Routes []RouteUpdate
	// Events are what happened in this step. The host may keep them.
	Events []Event
	// Deadline is when to step again, if no packet arrives and the host changes nothing before. It is not after the
	// step's own time while work is left, and it is the zero time once there will never be any.
	Deadline time.Time
	// Stopped says that [Router.Stop] is finished.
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
	r.runProtocol(now, received)
	out := Output{State: r.takeState(), Groups: r.out.groups, Packets: r.out.packets, BFDPackets: r.out.bfdPackets}
	out.Deadline = r.calculate()
	out.Events = r.out.events
	if r.hasSIDUpdate() {
		out.SIDs = new(r.takeSIDTable())
	}
	for _, in := range r.instances {
		if update, ok := in.nextUpdate(RouteUpdate{}); ok {
			out.Routes = append(out.Routes, update)
			in.completeSent = in.completeSent || update.Complete
		}
		if in.hasUpdate() {
			out.Deadline = r.now
		}
	}
	out.Stopped = r.stopped() && !slices.ContainsFunc(r.instances, (*instanceSlot).hasUpdate)
	return out
}

// An outbox collects the effects of one step.
type outbox struct {
	groups     []GroupChange
	packets    []transport.Packet
	bfdPackets []bfd.Packet
	events     []Event
	data       []byte // behind all the packets
	saveState  bool
}

// maxIdleOutbox is how many bytes an outbox keeps once a burst is over.
const maxIdleOutbox = 8 << 10

func (o *outbox) reset() {
	if burstIsOver := len(o.data) < cap(o.data)/64; burstIsOver && cap(o.data) > maxIdleOutbox {
		*o = outbox{}
	}
	*o = outbox{packets: o.packets[:0], data: o.data[:0]}
}

// runProtocol is the half of a step that makes packets.
func (r *Router) runProtocol(now time.Time, received []transport.Packet) {
	if now.After(r.now) {
		r.now = now
	}
	r.out.reset()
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
	r.stepBFD()
	for _, in := range r.instances {
		in.Advance(r.now)
	}
	r.replaceStopped()
	r.stepBFD()
}

// calculate is the half of a step that makes routes. It returns the next deadline.
func (r *Router) calculate() (deadline time.Time) {
	deadline = r.bfd.deadline
	for _, in := range r.instances {
		in.Calculate(r.now)
		r.sidsChanged = in.SIDsChanged() || r.sidsChanged
		in.warnOfMissingLinks()
		in.checkProblems()
		deadline = timer.Earliest(deadline, in.Deadline(r.now))
	}
	r.checkFeeds()
	return deadline
}
