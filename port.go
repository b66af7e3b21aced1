package ospfv3

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// A port is one interface of one instance.
type port struct {
	*instance.Port
	protocol *protocol
	link     *link
	plan     interfacePlan
	keys     keyChain
	watched  map[RouterID]netip.Addr
	refusals []Refusal
	problems problems
}

// A portName is unique in an instance. One link can be in several areas (RFC 5340 §2.4).
type portName struct {
	link string
	area AreaID
}

func (plan interfacePlan) portName() portName { return portName{plan.name, plan.fixed.area} }

// setPort adds a port, or changes what can change while it is up.
func (r *Router) setPort(in *protocol, plan interfacePlan) {
	p := in.ports[plan.portName()]
	if p == nil {
		p = r.addPort(in, plan)
	}
	p.plan = plan
	p.SetTrailer(p.keys.set(plan.keys))
	r.onceStarted(func() { r.checkKeyGap(p) })
	p.SetMaxNeighbors(in.plan.maxNeighbors)
	p.conceal()
	if plan.fixed.kind != iface.Virtual { // whose cost is that of its path
		in.Tune(r.now, p.Port, plan.cost, plan.priority)
	}
}

func (r *Router) addPort(in *protocol, plan interfacePlan) *port {
	p, f := &port{protocol: in, link: new(link), plan: plan, watched: map[RouterID]netip.Addr{}, problems: problems{}}, plan.fixed
	p.Port = in.AddPort(plan.name, plan.cost, iface.Config{
		AreaID: f.area, Family: in.key.Family, Options: f.options, Neighbors: plan.neighbors, PollInterval: f.poll, Peer: f.peer,
		InstanceID: f.instanceID, Type: f.kind, Priority: plan.priority, Passive: f.passive, MTUIgnore: f.mtuIgnore,
		HelloInterval: f.hello, DeadInterval: f.dead, RetransmitInterval: f.retransmit, TransmitDelay: f.transmitDelay,
		OnTransition: func(t iface.Transition) { r.interfaceMoved(p, t) },
		OnNeighbor:   func(n *neighbor.Neighbor, t neighbor.Transition) { r.neighborMoved(p, n, t) },
	}, func(dst netip.Addr, body packet.Body) { r.send(p, dst, body) })
	in.ports[plan.portName()], p.Transit = p, f.transit
	if f.kind != iface.Virtual {
		p.link = r.link(plan.name)
		p.link.ports, in.unchecked = append(p.link.ports, p), append(in.unchecked, p)
		r.inform(p)
	}
	return p
}

// conceal leaves out what the role and the configuration say. The prefix of a link to a router would draw the traffic
// for that router's address through a speaker.
func (p *port) conceal() {
	role, own := p.protocol.plan.role, p.plan.fixed.passive || p.link.facts.Loopback
	p.protocol.Conceal(p.Port, role == Listener || role == Speaker && !own, p.plan.noLinkLSA)
}

// removePortsUnlike removes the ports that cannot become one of these while they are up.
func (r *Router) removePortsUnlike(in *protocol, plans []interfacePlan) {
	wanted := map[portName]interfacePlan{}
	for _, i := range plans {
		wanted[i.portName()] = i
	}
	for _, each := range slices.Clone(in.Ports()) {
		p := in.port(each)
		if plan := wanted[p.plan.portName()]; plan.fixed == p.plan.fixed && slices.Equal(plan.neighbors, p.plan.neighbors) {
			continue
		}
		in.RemovePort(r.now, p.Port)
		delete(in.ports, p.plan.portName())
		p.link.ports = slices.DeleteFunc(p.link.ports, func(each *port) bool { return each == p })
		in.unchecked = slices.DeleteFunc(in.unchecked, func(each *port) bool { return each == p })
		r.forgetIfUnused(p.link)
	}
}
