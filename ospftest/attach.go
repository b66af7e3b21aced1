package ospftest

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/transport"
)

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
	b := &bridge{transport: t, realTime: n.followClock()}
	l := &Link{net: n, name: config.Name, kind: attached, bridge: b}
	n.links = append(n.links, l)
	l.attach(r.node)
	b.end = l.ends[0].Configure(func(i *ospfv3.Interface) { *i = config })
	b.realTime.serving.Go(func() {
		err := t.Serve(b.realTime.ctx, b)
		if b.realTime.ctx.Err() == nil {
			b.realTime.post(false, func() { n.runErr = errors.Join(fmt.Errorf("the transport of %q has stopped", r.name), err) })
		}
	})
	return b.end
}

// A bridge joins one simulated interface to a transport. It is that transport's handler.
type bridge struct {
	transport transport.Transport
	realTime  *realTime
	end       *End
	linkState transport.Link
}

func (b *bridge) SetLink(link transport.Link) error {
	if link.Name == b.end.link.name {
		link.Addrs = slices.Clone(link.Addrs)
		b.realTime.post(false, func() {
			if link.InterfaceID != b.linkState.InterfaceID { // another interface under that name, with no groups joined
				b.linkState.Up = false
				b.end.applyLinkState()
			}
			b.linkState = link
			b.end.applyLinkState()
		})
	}
	return nil
}

func (b *bridge) Receive(packets []transport.Packet) {
	for _, p := range packets {
		if p.Link == b.end.link.name {
			p = clonePacket(p)
			b.realTime.post(true, func() {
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
		b.end.node.net.runErr = fmt.Errorf("join %v on %q: %w", group, b.end.link.name, err)
	}
}
