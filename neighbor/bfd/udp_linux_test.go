package bfd_test

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/net/ipv6"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/netns"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
)

var (
	near = bfd.Peer{Interface: "link", Addr: netip.MustParseAddr("fe80::1")}
	far  = bfd.Peer{Interface: "link", Addr: netip.MustParseAddr("fe80::2")}

	// A Detection Time of 3 s outlasts the pauses of a busy machine.
	tolerant = bfd.Config{DesiredMinTx: 50 * time.Millisecond, RequiredMinRx: 50 * time.Millisecond, DetectMult: 60}
)

func connect(a, b *netlab.Namespace) {
	a.Connect("link", b, "link")
	a.Address("link", "fe80::1/64")
	b.Address("link", "fe80::2/64")
}

func linkedPair(t *testing.T) (a, b *netlab.Namespace) {
	a, b = netlab.New(t), netlab.New(t)
	connect(a, b)
	return a, b
}

// A daemon is a UDP driver that is being served.
type daemon struct {
	bfd.UDP
	stop func()

	mu     sync.Mutex
	events []bfd.Event
}

func startDaemon(t *testing.T, ns *netlab.Namespace, peer bfd.Peer, config bfd.Config) *daemon {
	d := &daemon{UDP: bfd.UDP{Namespace: ns.Path()}}
	d.OnEvent = func(e bfd.Event) {
		d.mu.Lock()
		defer d.mu.Unlock()
		d.events = append(d.events, e)
	}
	ctx, cancel := context.WithCancel(t.Context())
	done := make(chan error)
	go func() { done <- d.Serve(ctx) }()
	d.stop = sync.OnceFunc(func() {
		cancel()
		assert.NoError(t, <-done)
	})
	t.Cleanup(d.stop)
	require.NoError(t, d.Set(peer, config))
	return d
}

func (d *daemon) await(t *testing.T, state bfd.State) (last bfd.Event) {
	t.Helper()
	netlab.Eventually(t, func(c *assert.CollectT) {
		d.mu.Lock()
		defer d.mu.Unlock()
		require.NotEmpty(c, d.events, "%+v", d.Status())
		last = d.events[len(d.events)-1]
		require.Equal(c, state, last.To, "%+v", d.Status())
	})
	return last
}

func TestUDPTellsAFailureFromAStopAndSurvivesANewInterface(t *testing.T) {
	t.Parallel()
	nsA, nsB := linkedPair(t)
	a, b := startDaemon(t, nsA, far, tolerant), startDaemon(t, nsB, near, tolerant)
	a.await(t, bfd.Up)

	nsA.IP("link delete dev link")
	assert.True(t, a.await(t, bfd.Down).Failed())
	assert.Error(t, a.Status()[0].SendError)
	b.await(t, bfd.Down)
	connect(nsA, nsB)
	a.await(t, bfd.Up)
	assert.NoError(t, a.Status()[0].SendError)

	b.stop()
	assert.False(t, a.await(t, bfd.Down).Failed())
	assert.Empty(t, b.Status())
	assert.Empty(t, nsB.Run("ss", "-Huan"), "no socket is left")

	require.NoError(t, a.Set(far, bfd.Config{DetectMult: 1})) // or it would stay in AdminDown for a minute
	a.Remove(far)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, 1, strings.Count(nsA.Run("ss", "-Huan"), "\n"), "a removed session's socket is closed")
	})
}

func TestUDPGoesOnWhileOnEventBlocks(t *testing.T) {
	t.Parallel()
	nsA, nsB := linkedPair(t)
	a := startDaemon(t, nsA, far, tolerant)
	a.mu.Lock()
	defer a.mu.Unlock()
	b := startDaemon(t, nsB, near, tolerant)
	b.await(t, bfd.Up)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Greater(c, b.Status()[0].Received, uint64(20)) })
}

func TestUDPHeadersAndATakenPort(t *testing.T) {
	t.Parallel()
	nsA, nsB := linkedPair(t)
	nsA.Address("link", "fe80::99/64")
	var other net.PacketConn
	require.NoError(t, netns.Do(nsB.Path(), func() (err error) {
		other, err = net.ListenPacket("udp6", "[::]:3784")
		return err
	}))
	defer other.Close()
	err := (&bfd.UDP{Namespace: nsB.Path()}).Serve(t.Context())
	assert.ErrorIs(t, err, syscall.EADDRINUSE)
	assert.ErrorContains(t, err, "UDP port 3784 is taken")

	conn := ipv6.NewPacketConn(other)
	require.NoError(t, conn.SetControlMessage(ipv6.FlagHopLimit, true))
	require.NoError(t, conn.SetReadDeadline(time.Now().Add(time.Minute)))
	a := startDaemon(t, nsA, far, bfd.Config{Source: near.Addr})
	data := make([]byte, 24)
	var ports []int
	var header *ipv6.ControlMessage
	for range 2 {
		var from net.Addr
		_, header, from, err = conn.ReadFrom(data)
		require.NoError(t, err)
		assert.Equal(t, 255, header.HopLimit)
		assert.Equal(t, "fe80::1", from.(*net.UDPAddr).IP.String())
		ports = append(ports, from.(*net.UDPAddr).Port)
	}
	assert.Len(t, slices.Compact(ports), 1)
	assert.GreaterOrEqual(t, ports[0], 49152)

	_, err = conn.WriteTo(data, &ipv6.ControlMessage{HopLimit: 254, IfIndex: header.IfIndex}, &net.UDPAddr{IP: near.Addr.AsSlice(), Port: bfd.Port})
	require.NoError(t, err)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.ErrorIs(c, a.Status()[0].LastDiscard, bfd.ErrHopLimit) })
}

func TestInteropBIRD(t *testing.T) {
	key, err := bfd.NewKey(7, "secret")
	require.NoError(t, err)
	for _, c := range []struct {
		name, bird string
		keys       []bfd.Key
	}{
		{"none", "", nil},
		{"keyed", `authentication keyed sha1; password "secret" { id 7; };`, []bfd.Key{key}},
		{"meticulous", `authentication meticulous keyed sha1; password "secret" { id 7; };`, []bfd.Key{key}},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			bird := testenv.Program(t, "bird")
			ours, theirs := linkedPair(t)
			file := theirs.File("bird.conf", `router id 10.0.0.2; protocol device {}
				protocol bfd { interface "*" { interval 100 ms; multiplier 30; `+c.bird+` }; neighbor fe80::1 dev "link"; }`)
			process := theirs.Start(bird, "-f", "-c", file, "-s", theirs.Dir+"/bird.ctl")
			config := tolerant
			config.Keys = c.keys
			config.Meticulous = c.name == "meticulous"
			d := startDaemon(t, ours, far, config)
			netlab.Eventually(t, func(c *assert.CollectT) {
				status := d.Status()[0]
				assert.Equal(c, bfd.Up, status.RemoteState)
				assert.Equal(c, 3*time.Second, status.DetectionTime)
				assert.Greater(c, status.Received, uint64(20))
			})
			assert.Equal(t, 100*time.Millisecond, d.Status()[0].TxInterval)
			assert.NoError(t, d.Status()[0].LastDiscard)

			process.Signal(syscall.SIGSTOP)
			assert.Equal(t, bfd.DetectionTimeExpired, d.await(t, bfd.Down).Diagnostic)
			process.Signal(syscall.SIGCONT)
			d.await(t, bfd.Up)
		})
	}
}
