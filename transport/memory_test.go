package transport_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"net/netip"
	"slices"
	"sync"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

// A printer is a handler that says what it is given.
type printer chan string

func (p printer) SetLink(l transport.Link) error {
	p <- fmt.Sprint(l.Name, " has ", l.Addrs)
	return nil
}

func (p printer) Receive(packets []transport.Packet) {
	for _, each := range packets {
		p <- fmt.Sprintf("%q from %v on %s", each.Data, each.Src, each.Link)
	}
}

func ExampleMemory() {
	var wire transport.Wire
	var near, far transport.Memory
	if err := errors.Join(near.Attach("eth0", &wire), far.Attach("eth1", &wire)); err != nil {
		log.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	lines, done := make(printer), make(chan error)
	go func() { done <- far.Serve(ctx, lines) }()
	fmt.Println(<-lines)

	err := near.Send([]transport.Packet{{Link: "eth0", Src: netip.MustParseAddr("fe80::1"), Dst: packet.AllSPFRouters(), Data: []byte("hello")}})
	fmt.Println(<-lines)
	stop()
	fmt.Println(err, <-done)
	// Output:
	// eth1 has [fe80::2/64]
	// "hello" from fe80::1 on eth1
	// <nil> <nil>
}

// A recorder is a handler that keeps what it is given.
type recorder struct {
	mu      sync.Mutex
	links   map[string]transport.Link
	packets []transport.Packet
}

func serve(t *testing.T, tr transport.Transport) *recorder {
	r, done := &recorder{links: map[string]transport.Link{}}, make(chan error)
	go func() { done <- tr.Serve(t.Context(), r) }()
	t.Cleanup(func() { assert.NoError(t, <-done) })
	return r
}

func (r *recorder) SetLink(l transport.Link) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.links[l.Name] = l
	return nil
}

func (r *recorder) Receive(packets []transport.Packet) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, p := range packets {
		p.Data = bytes.Clone(p.Data)
		r.packets = append(r.packets, p)
	}
}

func (r *recorder) link(name string) transport.Link {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.links[name]
}

func (r *recorder) received() []transport.Packet {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.packets)
}

func TestWireCarriesMulticastToAllAndUnicastToOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var wire transport.Wire
		var hosts [3]transport.Memory
		var heard [3]*recorder
		for i := range hosts {
			heard[i] = serve(t, &hosts[i])
			require.NoError(t, hosts[i].Attach("lan", &wire))
		}
		synctest.Wait()
		assert.ErrorContains(t, hosts[0].Attach("lan", &wire), "attached already")
		assert.ErrorContains(t, hosts[0].Serve(t.Context(), heard[0]), "already serving")
		assert.ErrorContains(t, hosts[0].Send([]transport.Packet{{Link: "other"}}), `no link "other"`)

		for _, up := range []bool{true, false} {
			wire.SetUp(up)
			data := []byte{1}
			require.NoError(t, hosts[0].Send([]transport.Packet{
				{Link: "lan", Dst: packet.AllSPFRouters(), Data: data}, {Link: "lan", Dst: netip.MustParseAddr("fe80::3")},
			}))
			data[0] = 2
			synctest.Wait()
			for i, r := range heard {
				assert.Equal(t, up, r.link("lan").Up)
				assert.Len(t, r.received(), i)
			}
		}
		assert.Equal(t, []byte{1}, heard[1].received()[0].Data)
	})
}
