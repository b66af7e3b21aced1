package ospftest

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/transport"
)

// Packets from goroutines are dropped while this many wait.
const queueLen = 1 << 16

// realTime ties virtual time to the clock, and is the one place where goroutines reach into the network.
type realTime struct {
	virtualStart, clockStart time.Time

	ctx     context.Context
	cancel  context.CancelFunc
	serving sync.WaitGroup

	mu      sync.Mutex
	posted  []postedEvent
	arrived chan struct{}
}

type postedEvent struct {
	at  time.Time
	act func()
}

func (n *Network) followClock() *realTime {
	if n.realTime == nil {
		n.realTime = &realTime{virtualStart: n.now, clockStart: time.Now(), arrived: make(chan struct{}, 1)}
		n.realTime.ctx, n.realTime.cancel = context.WithCancel(context.Background())
	}
	return n.realTime
}

// clock is the virtual time that the network should be at.
func (n *Network) clock() time.Time {
	if n.realTime == nil {
		return n.now
	}
	return n.realTime.now()
}

func (o *realTime) now() time.Time { return o.virtualStart.Add(time.Since(o.clockStart)) }

// post has act run by the network. Only what can be lost, as a packet can, may be dropped.
func (o *realTime) post(droppable bool, act func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if !droppable || len(o.posted) < queueLen {
		o.posted = append(o.posted, postedEvent{o.now(), act})
	}
	mailbox.Signal(o.arrived)
}

// await reports true when the clock has reached a virtual time, and false if events were posted before that.
func (o *realTime) await(n *Network, until time.Time) bool {
	o.mu.Lock()
	posted := o.posted
	o.posted = nil
	o.mu.Unlock()
	for _, l := range posted {
		n.schedule(l.at, l.act)
	}
	wait := until.Sub(o.now())
	if len(posted) > 0 || wait <= 0 {
		return len(posted) == 0
	}
	select {
	case <-o.arrived:
	case <-time.After(wait):
	}
	return false
}

// Close ends the goroutines of [Router.Attach]. A test's network closes by itself.
func (n *Network) Close() {
	if n.realTime != nil {
		n.realTime.cancel()
		n.realTime.serving.Wait()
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
	g := &guest{node: n.addNode(name), realTime: n.followClock()}
	g.node.machine = guestNode{g}
	return g
}

type guest struct {
	node     *node
	realTime *realTime
	box      mailbox.Box[transport.Link, transport.Packet]

	mu    sync.Mutex
	links []transport.Link
}

// guestNode is the network's side of a guest.
type guestNode struct{ *guest }

func (g guestNode) SetLink(link transport.Link) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.links = append(slices.DeleteFunc(g.links, func(l transport.Link) bool { return l.Name == link.Name }), link)
	g.box.PutLink(link)
	return nil
}

func (g guestNode) Step(_ time.Time, received ...transport.Packet) ospfv3.Output {
	g.box.PutPackets(received...)
	return ospfv3.Output{}
}

func (g *guest) Serve(ctx context.Context, h transport.Handler) error {
	return g.box.Serve(ctx, func() {
		g.mu.Lock()
		defer g.mu.Unlock()
		for _, link := range g.links {
			g.box.PutLink(link)
		}
	}, h.SetLink, h.Receive)
}

func (g *guest) Send(packets []transport.Packet) error {
	for _, p := range packets {
		p = clonePacket(p)
		g.realTime.post(true, func() { g.node.send(p) })
	}
	return nil
}
