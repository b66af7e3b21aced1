package ospfv3

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
	"github.com/ospfv3/ospfv3/transport"
)

// bfdRetryInterval is how often a BFD port that is taken is tried again.
const bfdRetryInterval = 5 * time.Second

// A bfdEngine is [bfd.UDP] under [Router.Run], and else [bfd.Sessions].
type bfdEngine interface {
	Set(bfd.Peer, bfd.Config) error
	Remove(bfd.Peer)
	Status() []bfd.Status
}

// bfdClients are the neighbors that BFD watches. All instances on a link share one session with a peer (RFC 5882 §4.4).
type bfdClients struct {
	engine   bfdEngine
	stepped  *bfd.Sessions // the engine, if the router steps it
	received []bfd.Packet  // for its next step
	deadline time.Time

	byPeer map[bfd.Peer][]neighborRef
	peerOf map[neighborRef]bfd.Peer
}

func newBFDClients(seed uint64) bfdClients {
	sessions := bfd.NewSessions(seed)
	return bfdClients{engine: sessions, stepped: sessions, byPeer: map[bfd.Peer][]neighborRef{}, peerOf: map[neighborRef]bfd.Peer{}}
}

// ReceiveBFD is for a host that calls [Router.Step]. It takes the datagrams that have arrived at [bfd.Port], for the next
// step, which is then due. It keeps none of their memory. [Router.Run] has sockets of its own, and ignores this.
func (r *Router) ReceiveBFD(packets ...bfd.Packet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.driver != nil {
		return
	}
	for _, p := range packets {
		p.Data = bytes.Clone(p.Data)
		r.bfd.received = append(r.bfd.received, p)
	}
}

// stepBFD comes before the instances advance, so that they act on a failure at once, and after, for the sessions that they
// have started.
func (r *Router) stepBFD() {
	c := &r.bfd
	if c.stepped == nil {
		return
	}
	out := c.stepped.Step(r.now, c.received...)
	c.received = nil
	c.deadline = out.Deadline
	r.out.bfdPackets = append(r.out.bfdPackets, out.Packets...)
	for _, e := range out.Events {
		r.onBFDEvent(e)
	}
}

// watchWithBFD gives a neighbor a session at an address, if its interface has BFD. The zero address ends that.
func (in *instanceSlot) watchWithBFD(i *instance.Interface, id RouterID, addr netip.Addr) {
	r, c := in.router, &in.router.bfd
	client := neighborRef{attachment{in, i}, id}
	var peer bfd.Peer
	if addr.IsValid() && in.configOf(i).BFD.Enabled {
		peer = bfd.Peer{Interface: r.linkOf[i].name, Addr: addr}
	}
	if old, had := c.peerOf[client]; had && old != peer {
		delete(c.peerOf, client)
		c.byPeer[old] = slices.DeleteFunc(c.byPeer[old], func(each neighborRef) bool { return each == client })
		r.updateSession(old)
	}
	if !peer.Addr.IsValid() {
		return
	}
	if _, has := c.peerOf[client]; !has {
		c.peerOf[client] = peer
		c.byPeer[peer] = append(c.byPeer[peer], client)
	}
	r.updateSession(peer)
}

// updateBFD comes after a change to an interface's configuration or source address.
func (in *instanceSlot) updateBFD(i *instance.Interface) {
	for id, addr := range i.Watched() {
		in.watchWithBFD(i, id, addr)
	}
}

// updateSession configures a session for the client that wants the shortest detection time.
func (r *Router) updateSession(peer bfd.Peer) {
	c := &r.bfd
	if len(c.byPeer[peer]) == 0 {
		delete(c.byPeer, peer)
		c.engine.Remove(peer)
		return
	}
	var best bfd.Config
	for n, client := range c.byPeer[peer] {
		config := client.in.configOf(client.iface).BFD.sessionConfig()
		config.Source = client.iface.Link().Source()
		if n == 0 || detectionTime(config) < detectionTime(best) {
			best = config
		}
	}
	if err := c.engine.Set(peer, best); err != nil {
		r.log.Warn("cannot start a BFD session", "peer", peer.String(), "error", err)
	}
}

func detectionTime(c bfd.Config) time.Duration { return c.RequiredMinRx * time.Duration(c.DetectMult) }

func (b BFD) sessionConfig() bfd.Config {
	return bfd.Config{DesiredMinTx: b.MinInterval, RequiredMinRx: b.MinInterval, DetectMult: b.Multiplier, Keys: b.Keys, Meticulous: b.Meticulous}
}

// onBFDEvent takes the neighbors Down whose session has failed (RFC 5882 §4.2). Our BFD shares the fate of the control
// plane, so its failure does not end a neighbor's graceful restart (§4.3.2.1).
func (r *Router) onBFDEvent(e bfd.Event) {
	if e.From == bfd.Up || e.To == bfd.Up {
		r.log.Info("bfd", "interface", e.Peer.Interface, "address", e.Peer.Addr, "from", e.From, "to", e.To, "diagnostic", e.Diagnostic)
	}
	if !e.Failed() {
		return
	}
	for _, client := range slices.Clone(r.bfd.byPeer[e.Peer]) {
		if n := client.iface.Neighbor(client.neighbor); n != nil && !n.Helped() {
			client.in.NeighborDown(r.now, client.iface, client.neighbor)
		}
	}
}

func (r *Router) usesBFD() bool {
	return slices.ContainsFunc(r.instances, func(in *instanceSlot) bool { return in.config.usesBFD() })
}

// useBFDSockets moves the sessions to the transport's sockets. Without those they stay Down.
func (d *driver) useBFDSockets() (udp *bfd.UDP, err error) {
	if provider, ok := d.transport.(transport.BFDProvider); ok {
		udp = provider.NewBFD()
	} else {
		udp = new(bfd.UDP)
		err = errors.New("the transport has no UDP sockets")
	}
	udp.OnEvent = func(e bfd.Event) {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.change(func() { d.onBFDEvent(e) })
	}
	d.bfd.engine = udp
	d.bfd.stepped = nil
	return udp, err
}

// serveBFD opens the port once an interface is configured for BFD. A failure leaves OSPF running, and is a [Problem].
func (d *driver) serveBFD(ctx context.Context, udp *bfd.UDP, unavailable error) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-d.bfdWanted:
		}
		err := unavailable
		if err == nil {
			err = udp.Serve(ctx)
		}
		if ctx.Err() != nil {
			return
		}
		d.reportBFDFailure(err)
		select {
		case <-ctx.Done():
			return
		case <-time.After(bfdRetryInterval):
		}
		d.mu.Lock()
		d.requestBFD()
		d.mu.Unlock()
	}
}

func (d *driver) requestBFD() {
	if d.usesBFD() {
		mailbox.Signal(d.bfdWanted)
	}
}

func (d *driver) reportBFDFailure(err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.change(func() {
		for _, in := range d.instances {
			in.setProblem(problemKey{kind: ProblemBFD}, in.config.usesBFD(), datedProblem{
				until:  d.now.Add(bfdRetryInterval + time.Second),
				cause:  fmt.Sprintf("BFD cannot run, so only Hellos detect a failure: %v", err),
				remedy: fmt.Sprintf("stop the other BFD daemon that has UDP port %d, or turn bfd off; it needs the raw transport", bfd.Port),
			})
		}
	})
}
