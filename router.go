package ospfv3

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

// A Router is one OSPFv3 router. Its methods are safe for concurrent use.
type Router struct {
	id        RouterID
	transport transport.Transport
	sink      RouteSink
	log       *slog.Logger
	instances []*protocol

	mu      sync.Mutex
	now     time.Time                  // of the current or last step
	changes []func()                   // what the host asked for, to be done at the next step
	linkIDs map[string]lsa.InterfaceID // as the host last stated them, which may be ahead of links
	idLinks map[lsa.InterfaceID]string
	links   map[string]*link
	driver  *driver // set once Run is called

	decoder     packet.Decoder
	out         outbox
	counters    Counters
	complaints  map[complaintKey]*complaint
	subscribers []*subscriber
}

// A protocol is an instance as the router sees it.
type protocol struct {
	*instance.Instance
	key          InstanceKey
	ports        map[string]*port
	toldComplete bool
}

// A link is what the host has said of one interface name, and the ports of all instances on it.
type link struct {
	name   string
	facts  iface.Link
	ports  []*port
	groups []netip.Addr // joined
}

type port struct {
	*instance.Port
	protocol *protocol
	link     *link
	plan     interfacePlan
}

// New returns a router that has not started. It keeps nothing of the slices in config. A failure is a [ConfigError].
func New(config Config) (*Router, error) {
	plans, err := config.plan()
	if err != nil {
		return nil, err
	}
	r := &Router{
		id: config.RouterID, transport: config.Transport, sink: config.Sink,
		log:     cmp.Or(config.Logger, slog.New(slog.DiscardHandler)),
		linkIDs: map[string]lsa.InterfaceID{}, idLinks: map[lsa.InterfaceID]string{}, links: map[string]*link{},
		counters: newCounters(), complaints: map[complaintKey]*complaint{},
	}
	random := rand.New(rand.NewPCG(config.Seed, uint64(config.RouterID)))
	for _, plan := range plans {
		in := &protocol{key: plan.key, ports: map[string]*port{}}
		in.Instance = instance.New(instance.Config{RouterID: r.id, Random: random})
		r.instances = append(r.instances, in)
	}
	r.apply(plans)
	return r, nil
}

// Reconfigure adds, removes and changes areas, interfaces and externals, and sets the SPF delays. A new cost or priority
// disturbs no adjacency; any other change to an interface, or to the type of its area, restarts that one. The Router ID
// and the instances must be those of [New], and the transport, sink, logger and seed are ignored. A failure is a
// [ConfigError] and changes nothing.
func (r *Router) Reconfigure(config Config) error {
	plans, err := config.plan()
	if err != nil {
		return err
	}
	needsRestart := func(field string) *ConfigError {
		return faulty(field, "%w: a change needs a new router", errors.ErrUnsupported)
	}
	if config.RouterID != r.id {
		return needsRestart("router-id")
	}
	if !slices.EqualFunc(plans, r.instances, func(plan instancePlan, in *protocol) bool { return plan.key == in.key }) {
		return needsRestart("instances")
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.change(func() { r.apply(plans) })
	return nil
}

// SetLink replaces all that is known of the link with that name, whether or not an interface is configured on it.
// The transports of package transport do this by themselves. An error changes nothing.
func (r *Router) SetLink(l transport.Link) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch other, taken := r.idLinks[l.InterfaceID]; {
	case l.Name == "":
		return errors.New("ospfv3: a link needs a name")
	case l.InterfaceID == 0 && l.Up:
		return fmt.Errorf("ospfv3: link %q is up and has no Interface ID", l.Name)
	case l.InterfaceID >= instance.FirstVirtualID:
		return fmt.Errorf("ospfv3: link %q has Interface ID %#x, and those from %#x are for virtual links", l.Name, l.InterfaceID, instance.FirstVirtualID)
	case taken && other != l.Name:
		return fmt.Errorf("ospfv3: link %q has Interface ID %d, which is that of %q", l.Name, l.InterfaceID, other)
	case slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return !p.IsValid() }):
		return fmt.Errorf("ospfv3: link %q has an invalid address", l.Name)
	}
	delete(r.idLinks, r.linkIDs[l.Name])
	if delete(r.linkIDs, l.Name); l.InterfaceID != 0 {
		r.linkIDs[l.Name], r.idLinks[l.InterfaceID] = l.InterfaceID, l.Name
	}
	facts := iface.Link{InterfaceID: l.InterfaceID, MTU: cmp.Or(l.MTU, 1500), Up: l.Up, Loopback: l.Loopback, Addrs: slices.Clone(l.Addrs)}
	r.change(func() {
		link := r.link(l.Name)
		if link.facts.Up && link.facts.InterfaceID != facts.InterfaceID { // another interface, whose groups are yet to join
			link.facts.Up = false
			r.informAll(link)
		}
		link.facts = facts
		r.informAll(link)
		r.forgetIfUnused(link)
	})
	return nil
}

// Stop begins a clean stop: the router flushes its LSAs, takes leave of its neighbours and withdraws its routes, in a
// little over a second. [Output.Stopped] says when that is done, and [Router.Run] returns. It cannot start again.
func (r *Router) Stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.change(func() {
		for _, in := range r.instances {
			in.Stop(r.now)
		}
	})
}

// change waits for the next step, since only a step knows the time. Under Run that is at once.
func (r *Router) change(f func()) {
	if r.changes = append(r.changes, f); r.driver != nil {
		r.driver.turn(nil)
	}
}

func (r *Router) link(name string) *link {
	if r.links[name] == nil {
		r.links[name] = &link{name: name}
	}
	return r.links[name]
}

func (r *Router) forgetIfUnused(l *link) {
	if l.facts.InterfaceID == 0 && len(l.ports) == 0 {
		delete(r.links, l.name)
	}
}

// apply removes before it adds, since an Instance ID on a link may pass from one instance to another.
func (r *Router) apply(plans []instancePlan) {
	for n, in := range r.instances {
		wanted := map[string]interfacePlan{}
		for _, i := range plans[n].interfaces {
			wanted[i.name] = i
		}
		for _, each := range slices.Clone(in.Ports()) {
			if p := in.ports[each.Name]; wanted[p.Name].fixed != p.plan.fixed || !slices.Equal(wanted[p.Name].neighbors, p.plan.neighbors) {
				r.removePort(p)
			}
		}
	}
	for n, in := range r.instances {
		in.SetDelays(plans[n].backoff)
		in.SetAreas(plans[n].areas, plans[n].externals)
		for _, i := range plans[n].interfaces {
			if p := in.ports[i.name]; p == nil {
				r.addPort(in, i)
			} else if i.fixed.kind != iface.Virtual { // whose cost is that of its path
				p.plan = i
				in.Tune(r.now, p.Port, i.cost, i.priority)
			}
		}
	}
}

func (r *Router) addPort(in *protocol, plan interfacePlan) {
	p, f := &port{protocol: in, link: r.link(plan.name), plan: plan}, plan.fixed
	p.Port = in.AddPort(plan.name, plan.cost, iface.Config{
		AreaID: f.area, Options: f.options, Neighbors: plan.neighbors, PollInterval: f.poll, Peer: f.peer,
		InstanceID: f.instanceID, Type: f.kind, Priority: plan.priority, Passive: f.passive, MTUIgnore: f.mtuIgnore,
		HelloInterval: f.hello, DeadInterval: f.dead, RetransmitInterval: f.retransmit, TransmitDelay: f.transmitDelay,
		OnTransition: func(t iface.Transition) { r.interfaceMoved(p, t) },
		OnNeighbor:   func(n *neighbor.Neighbor, t neighbor.Transition) { r.neighborMoved(p, n, t) },
	}, func(dst netip.Addr, body packet.Body) { r.send(p, dst, body) })
	if in.ports[plan.name], p.Transit = p, f.transit; f.kind != iface.Virtual {
		p.link.ports = append(p.link.ports, p)
		r.inform(p)
	}
	r.forgetIfUnused(p.link)
}

func (r *Router) removePort(p *port) {
	p.protocol.RemovePort(r.now, p.Port)
	delete(p.protocol.ports, p.Name)
	p.link.ports = slices.DeleteFunc(p.link.ports, func(each *port) bool { return each == p })
	r.forgetIfUnused(p.link)
}

func (r *Router) informAll(l *link) {
	for _, p := range l.ports {
		r.inform(p)
	}
}

// inform tells a port of its link.
func (r *Router) inform(p *port) {
	before := p.whyDown()
	p.protocol.SetLink(r.now, p.Port, p.link.facts)
	if why := p.whyDown(); why != before && why == noLinkLocal {
		r.log.Warn("interface cannot come up", "instance", p.protocol.key, "interface", p.Name, "cause", why)
	}
}

const noLinkLocal = "no usable link-local address"

func (p *port) whyDown() string {
	switch facts := p.Link(); {
	case p.State() != iface.StateDown:
		return ""
	case p.protocol.Stopped():
		return "the router has stopped"
	case p.plan.fixed.kind == iface.Virtual:
		return "the far end is not reached across the transit area, or an end has no global address"
	case facts.InterfaceID == 0:
		return "no such link"
	case !facts.Up:
		return "the link is down"
	}
	return noLinkLocal
}
