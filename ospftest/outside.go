package ospftest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/transport"
)

// Packets from and to goroutines are dropped while this many wait.
const queueLen = 1 << 16

// outside ties virtual time to the clock, and is the one place where goroutines reach into the network.
type outside struct {
	virtualStart, clockStart time.Time

	ctx     context.Context
	cancel  context.CancelFunc
	serving sync.WaitGroup

	mu      sync.Mutex
	mail    []letter
	arrived chan struct{}
}

type letter struct {
	at  time.Time
	act func()
}

func (n *Network) open() *outside {
	if n.outside == nil {
		n.outside = &outside{virtualStart: n.now, clockStart: time.Now(), arrived: make(chan struct{}, 1)}
		n.outside.ctx, n.outside.cancel = context.WithCancel(context.Background())
	}
	return n.outside
}

// clock is the virtual time that the network should be at.
func (n *Network) clock() time.Time {
	if n.outside == nil {
		return n.now
	}
	return n.outside.now()
}

func (o *outside) now() time.Time { return o.virtualStart.Add(time.Since(o.clockStart)) }

// post has act run by the network. Only what can be lost, as a packet can, may be dropped.
func (o *outside) post(droppable bool, act func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !droppable || len(o.mail) < queueLen {
		o.mail = append(o.mail, letter{o.now(), act})
	}
	signal(o.arrived)
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// await reports true when the clock has reached a virtual time, and false if mail has changed the agenda before.
func (o *outside) await(n *Network, until time.Time) bool {
	o.mu.Lock()
	mail := o.mail
	o.mail = nil
	o.mu.Unlock()
	for _, l := range mail {
		n.schedule(l.at, l.act)
	}
	wait := until.Sub(o.now())
	if len(mail) > 0 || wait <= 0 {
		return len(mail) == 0
	}
	select {
	case <-o.arrived:
	case <-time.After(wait):
	}
	return false
}

// Close ends the goroutines of [Router.Attach]. A test's network closes by itself.
func (n *Network) Close() {
	if n.outside != nil {
		n.outside.cancel()
		n.outside.serving.Wait()
	}
}

func clonePacket(p transport.Packet) transport.Packet {
	p.Data = bytes.Clone(p.Data)
	return p
}

// AddTransport adds a guest with goroutines of its own, such as an [ospfv3.Router] under Run, and returns its
// transport. Its name can then be given to [Network.AddLink] and the like; a link has the same name at each end.
//
// From here on virtual time follows the clock, so make the network inside a testing/synctest bubble, where that costs
// nothing. Let time pass with [Network.Run] and not with time.Sleep, during which the other routers are silent.
// The Go scheduler has a say in such a run, so it need not replay exactly.
func (n *Network) AddTransport(name string) transport.Transport {
	n.tb.Helper()
	g := &guest{node: n.addNode(name), outside: n.open()}
	g.node.machine = guestNode{g}
	return g
}

type guest struct {
	node    *node
	outside *outside

	mu      sync.Mutex
	wake    chan struct{} // nil unless serving
	links   []transport.Link
	changes []transport.Link
	inbox   []transport.Packet
}

// guestNode is the network's side of a guest.
type guestNode struct{ *guest }

func (g guestNode) SetLink(link transport.Link) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.links = append(slices.DeleteFunc(g.links, func(l transport.Link) bool { return l.Name == link.Name }), link)
	if g.wake != nil {
		g.changes = append(g.changes, link)
		signal(g.wake)
	}
	return nil
}

func (g guestNode) Step(_ time.Time, received ...transport.Packet) ospfv3.Output {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.wake != nil && len(g.inbox) < queueLen {
		g.inbox = append(g.inbox, received...)
		signal(g.wake)
	}
	return ospfv3.Output{}
}

func (g *guest) Serve(ctx context.Context, h transport.Handler) error {
	wake := make(chan struct{}, 1)
	g.mu.Lock()
	if g.wake != nil {
		g.mu.Unlock()
		return fmt.Errorf("ospftest: the transport of %q is serving already", g.node.name)
	}
	g.wake, g.changes, g.inbox = wake, slices.Clone(g.links), nil
	g.mu.Unlock()
	defer func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		g.wake = nil
	}()
	for signal(wake); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-wake:
		}
		g.mu.Lock()
		changes, packets := g.changes, g.inbox
		g.changes, g.inbox = nil, nil
		g.mu.Unlock()
		for _, link := range changes {
			if err := h.SetLink(link); err != nil {
				return err
			}
		}
		if len(packets) > 0 {
			h.Receive(packets)
		}
	}
}

func (g *guest) Send(packets []transport.Packet) error {
	for _, p := range packets {
		p = clonePacket(p)
		g.outside.post(true, func() { g.node.send(p) })
	}
	return nil
}

// Attach gives the router an interface on one link of another transport: with [transport.Raw], a real interface.
// Real routers there then see the whole simulated network. From here on virtual time follows the clock, so keep
// calling [Network.Run], and end with [Network.Close]. Faults do not apply to that link.
func (r *Router) Attach(t transport.Transport, config ospfv3.Interface) *End {
	n := r.net
	n.tb.Helper()
	if t == nil || config.Name == "" || r.end(config.Name) != nil {
		n.failf("%q needs a transport and an interface name that it does not have yet, not %q", r.name, config.Name)
		return New(nil).AddRouter("stand-in").ends[0]
	}
	b := &bridge{transport: t, outside: n.open()}
	l := &Link{net: n, name: config.Name, kind: attached, bridge: b}
	n.links = append(n.links, l)
	l.attach(r.node)
	b.end = l.ends[0].Configure(func(i *ospfv3.Interface) { *i = config })
	b.outside.serving.Go(func() {
		if err := t.Serve(b.outside.ctx, b); b.outside.ctx.Err() == nil {
			b.outside.post(false, func() { n.trouble = errors.Join(fmt.Errorf("the transport of %q has stopped", r.name), err) })
		}
	})
	return b.end
}

// A bridge joins one simulated interface to a transport. It is that transport's handler.
type bridge struct {
	transport transport.Transport
	outside   *outside
	end       *End
	facts     transport.Link
}

func (b *bridge) SetLink(link transport.Link) error {
	if link.Name == b.end.link.name {
		link.Addrs = slices.Clone(link.Addrs)
		b.outside.post(false, func() {
			if link.InterfaceID != b.facts.InterfaceID { // another interface under that name, with no groups joined
				b.facts.Up = false
				b.end.announce()
			}
			b.facts = link
			b.end.announce()
		})
	}
	return nil
}

func (b *bridge) Receive(packets []transport.Packet) {
	for _, p := range packets {
		if p.Link == b.end.link.name {
			p = clonePacket(p)
			b.outside.post(true, func() {
				n := b.end.node.net
				n.record(b.end.link, p)
				n.noteTraffic(n.now, p)
				b.end.node.receive(p)
			})
		}
	}
}

// send treats a failure as a loss, as a router does.
func (b *bridge) send(p transport.Packet) {
	if err := b.transport.Send([]transport.Packet{p}); err != nil {
		b.end.node.net.tb.Logf("ospftest: %v", err)
	}
}

func (b *bridge) setGroup(group netip.Addr, join bool) {
	groups, ok := b.transport.(transport.Multicaster)
	if !ok {
		return
	}
	change := groups.Leave
	if join {
		change = groups.Join
	}
	if err := change(b.end.link.name, group); err != nil && join {
		b.end.node.net.trouble = fmt.Errorf("join %v on %q: %w", group, b.end.link.name, err)
	}
}
