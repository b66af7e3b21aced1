package ospftest

import (
	"bytes"
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

// A Scripted is a neighbor that sends what the test tells it to. By itself it sends Hellos, becomes Full and takes part
// in flooding, but originates nothing and is never DR. It has no keys. It sits on one link, with the area and the
// timers of its [End] as they are when the network next runs.
type Scripted struct {
	node     *node
	db       lsdb.DB
	flooder  *flood.Flooder
	iface    *iface.Interface // nil until the first step
	link     iface.Link
	changed  bool
	script   []func()
	outbox   []transport.Packet
	received []*packet.Packet
}

// Received keeps the newest packets, up to twice this many.
const receivedLen = 10_000

// AddScripted adds a scripted neighbor. Give its name to [Network.AddLink] or [Link.Join].
func (n *Network) AddScripted(name string) *Scripted {
	n.tb.Helper()
	s := &Scripted{node: n.addNode(name)}
	s.node.machine = scriptedNode{s}
	return s
}

// ID returns its Router ID.
func (s *Scripted) ID() ospfv3.RouterID { return s.node.id }

// SetID gives it a Router ID that no other has, before it first runs.
func (s *Scripted) SetID(id ospfv3.RouterID) *Scripted {
	s.node.net.tb.Helper()
	if s.iface != nil {
		s.node.net.failf("the Router ID of %q cannot change while it runs", s.node.name)
		return s
	}
	s.node.setID(id, false)
	return s
}

// Flood puts LSAs into its database as they are, and floods them until they are acknowledged. They may be anyone's.
func (s *Scripted) Flood(lsas ...lsa.LSA) {
	n := s.node.net
	n.tb.Helper()
	if slices.ContainsFunc(lsas, func(l lsa.LSA) bool { return l.IsZero() || l.Key().Type.Scope() == lsa.ScopeReserved }) {
		n.failf("%q can flood neither the zero LSA nor one of the reserved scope; Send takes any", s.node.name)
		return
	}
	lsas = slices.Clone(lsas)
	s.do(func() {
		for _, l := range lsas {
			domain, _ := lsdb.Link(s.node.ends[0].Area(), s.link.InterfaceID).For(l.Key().Type)
			s.flooder.Originate(n.now, domain, l)
		}
	})
}

// Send sends one packet to AllSPFRouters with the right header and checksum, past its own protocol machine.
func (s *Scripted) Send(body packet.Body) {
	s.node.net.tb.Helper()
	s.SendPacket(s.packet(body), lsa.Override{})
}

// SendPacket is [Scripted.Send] with any header, and with the fields of o kept as given.
func (s *Scripted) SendPacket(p *packet.Packet, o lsa.Override) {
	n := s.node.net
	n.tb.Helper()
	data, err := p.AppendForged(nil, s.link.Source(), packet.AllSPFRouters(), o)
	if err != nil {
		n.failf("%q cannot encode its packet: %w", s.node.name, err)
		return
	}
	s.SendBytes(data)
}

// SendBytes sends anything as the payload of an IPv6 packet to AllSPFRouters.
func (s *Scripted) SendBytes(data []byte) {
	s.node.net.tb.Helper()
	data = bytes.Clone(data)
	s.do(func() { s.emit(packet.AllSPFRouters(), data) })
}

// Received returns the packets that have arrived since the last call.
func (s *Scripted) Received() (packets []*packet.Packet) {
	packets = s.received
	s.received = nil
	return packets
}

// Database returns its link-state database.
func (s *Scripted) Database() *lsdb.Snapshot { return s.db.Snapshot(s.node.net.now) }

func (s *Scripted) do(act func()) {
	s.node.net.tb.Helper()
	if len(s.node.ends) == 0 {
		s.node.net.failf("%q is on no link", s.node.name)
		return
	}
	s.script = append(s.script, act)
	s.node.scheduleStep()
}

func (s *Scripted) packet(body packet.Body) *packet.Packet {
	p := &packet.Packet{RouterID: s.node.id, InstanceID: packet.FirstInstanceID(s.node.net.family), Body: body}
	if len(s.node.ends) > 0 {
		p.AreaID = s.node.ends[0].Area()
		p.InstanceID = *cmp.Or(s.node.ends[0].config.InstanceID, &p.InstanceID)
	}
	return p
}

func (s *Scripted) emit(dst netip.Addr, data []byte) {
	s.outbox = append(s.outbox, transport.Packet{Link: s.node.ends[0].link.name, Src: s.link.Source(), Dst: dst, HopLimit: 1, Data: data})
}

// scriptedNode is the network's side of a Scripted.
type scriptedNode struct{ *Scripted }

func (s scriptedNode) SetLink(link transport.Link) error {
	if link.Name != s.node.ends[0].link.name {
		return errors.New("a scripted neighbor sits on one link")
	}
	s.link = iface.Link{InterfaceID: link.InterfaceID, MTU: link.MTU, Up: link.Up, Addrs: link.Addrs}
	s.changed = true
	return nil
}

func (s scriptedNode) Step(now time.Time, received ...transport.Packet) ospfv3.Output {
	if s.iface == nil {
		c := s.node.ends[0].config
		area := s.node.ends[0].Area()
		kind := [...]lsa.Options{ospfv3.NormalArea: lsa.OptionE, ospfv3.NSSA: lsa.OptionN}[s.node.net.areaTypes[area]]
		s.db.Family = s.node.net.family
		s.flooder = flood.New(&s.db, s.node.id)
		s.iface = iface.New(s.flooder, iface.Config{
			Type: c.Type, InstanceID: s.packet(nil).InstanceID, AreaID: area, Options: lsa.OptionV6 | lsa.OptionR | lsa.OptionAF | kind, MTUIgnore: c.MTUIgnore,
			HelloInterval: c.HelloInterval, DeadInterval: c.DeadInterval, RetransmitInterval: c.RetransmitInterval,
		})
	}
	s.outbox = nil
	if s.changed {
		s.changed = false
		s.iface.SetLink(now, s.link)
	}
	for _, raw := range received {
		p, err := packet.Decode(raw.Data)
		if cmp.Or(err, packet.VerifyChecksum(raw.Data, raw.Src, raw.Dst)) != nil {
			continue
		}
		s.received = append(s.received, p)
		if len(s.received) > 2*receivedLen {
			s.received = slices.Delete(s.received, 0, receivedLen)
		}
		_, _ = s.iface.Receive(now, raw.Src, raw.Dst, p) // what it drops is of no interest to the test
	}
	for _, act := range s.script {
		act()
	}
	s.script = nil
	s.flooder.Advance(now)
	s.iface.Advance(now, func(dst netip.Addr, body packet.Body) {
		if data, err := s.packet(body).Append(nil, s.link.Source(), dst); err == nil {
			s.emit(dst, data)
		}
	})
	return ospfv3.Output{Packets: s.outbox, Deadline: timer.Earliest(s.iface.Deadline(), s.flooder.Deadline())}
}
