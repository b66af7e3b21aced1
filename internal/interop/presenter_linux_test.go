package interop

import (
	"context"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

const (
	presenterID    lsa.RouterID = 0xc0000202
	presenterLink               = "wire"
	presentOptions              = lsa.OptionV6 | lsa.OptionE | lsa.OptionR
)

// A presenter is a point-to-point neighbor that floods the LSAs of a network that does not exist, and calculates nothing.
// It sends no packet before begin.
type presenter struct {
	t   *testing.T
	raw *transport.Raw

	mu          sync.Mutex
	db          lsdb.DB
	flooder     *flood.Flooder
	iface       *iface.Interface
	link        iface.Link
	decoder     packet.Decoder
	alarm       *time.Timer
	heard       lsa.InterfaceID // from the other router's Hello
	speaking    bool
	firstSent   time.Time
	lastRequest time.Time
}

func newPresenter(t *testing.T, to *router) *presenter {
	host := netlab.NewHost(t, 2)
	to.Connect(presenterLink, host, presenterLink)
	p := &presenter{t: t, raw: &transport.Raw{Namespace: host.Path()}}
	p.flooder = flood.New(&p.db, presenterID)
	p.iface = iface.New(p.flooder, iface.Config{
		Type: iface.PointToPoint, Options: presentOptions, HelloInterval: time.Second, DeadInterval: time.Minute, RetransmitInterval: 2 * time.Second,
	})
	p.alarm = time.AfterFunc(time.Hour, func() { p.step(func(time.Time) {}) })
	ctx, stop := context.WithCancel(context.Background())
	var serving sync.WaitGroup
	serving.Go(func() { assert.NoError(t, p.raw.Serve(ctx, p)) })
	t.Cleanup(func() {
		p.step(func(time.Time) { p.speaking = false })
		stop()
		serving.Wait()
		p.step(func(now time.Time) { p.iface.SetLink(now, iface.Link{}) })
		p.alarm.Stop()
	})
	return p
}

// step does something under the lock, and then sends what is due.
func (p *presenter) step(act func(now time.Time)) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	act(now)
	var out []transport.Packet
	p.flooder.Advance(now)
	p.iface.Advance(now, func(dst netip.Addr, body packet.Body) {
		data, err := (&packet.Packet{RouterID: presenterID, Body: body}).Append(make([]byte, 0, p.link.MTU), p.link.Source(), dst)
		assert.NoError(p.t, err)
		out = append(out, transport.Packet{Link: presenterLink, Src: p.link.Source(), Dst: dst, HopLimit: 1, Data: data})
	})
	if p.speaking && len(out) > 0 {
		p.firstSent = timer.Earliest(p.firstSent, now)
		assert.NoError(p.t, p.raw.Send(out))
	}
	if at := timer.Earliest(p.iface.Deadline(), p.flooder.Deadline()); !at.IsZero() {
		p.alarm.Reset(time.Until(at))
	}
}

func (p *presenter) SetLink(link transport.Link) error {
	if link.Name != presenterLink {
		return nil
	}
	p.step(func(now time.Time) {
		p.link = iface.Link{InterfaceID: link.InterfaceID, MTU: link.MTU, Up: link.Up, Addrs: append([]netip.Prefix(nil), link.Addrs...)}
		p.iface.SetLink(now, p.link)
	})
	return p.raw.Join(presenterLink, packet.AllSPFRouters())
}

func (p *presenter) Receive(packets []transport.Packet) {
	p.step(func(now time.Time) {
		for _, raw := range packets {
			pkt, err := p.decoder.Decode(raw.Data)
			if !assert.NoError(p.t, err) {
				continue
			}
			switch body := pkt.Body.(type) {
			case *packet.Hello:
				p.heard = body.InterfaceID
			case *packet.Request:
				p.lastRequest = now
			}
			_, _ = p.iface.Receive(now, raw.Src, raw.Dst, pkt) // the other router's kernel table shows whether all went well
		}
	})
}

// awaitHello returns what the presenter's Router-LSA and Link-LSA say of the link.
func (p *presenter) awaitHello() (uplink lsa.RouterLink, addr netip.Addr) {
	netlab.Eventually(p.t, func(c *assert.CollectT) {
		p.step(func(time.Time) {
			uplink = lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: 10, InterfaceID: p.link.InterfaceID, NeighborInterfaceID: p.heard, NeighborRouterID: presenterID - 1}
			addr = p.link.Source()
		})
		assert.True(c, uplink.NeighborInterfaceID != 0 && addr.IsValid())
	})
	return uplink, addr
}

// flood originates the next instance of an LSA, and returns when it did.
func (p *presenter) flood(by lsa.RouterID, id lsa.ID, body lsa.Body) (at time.Time) {
	p.step(func(now time.Time) {
		h := lsa.Header{Type: body.Type(), ID: id, AdvRouter: by, Seq: lsa.InitialSeq}
		domain, _ := lsdb.Link(0, p.link.InterfaceID).For(h.Type)
		if held, ok := p.db.Store(domain).Get(h.Key()); ok {
			h.Seq = held.LSA.Header().Seq + 1
		}
		l, err := lsa.New(h, body)
		require.NoError(p.t, err)
		p.flooder.Originate(now, domain, l)
		at = now
	})
	return at
}

// begin lets the adjacency form, with the next Hello.
func (p *presenter) begin() { p.step(func(time.Time) { p.speaking = true }) }

// exchange returns the times of the presenter's first Hello, and of the last Link State Request that it got.
func (p *presenter) exchange() (began, ended time.Time) {
	p.step(func(time.Time) { began, ended = p.firstSent, p.lastRequest })
	return began, ended
}
