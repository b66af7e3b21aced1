package interop

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/netns"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/transport"
	"github.com/ospfv3/ospfv3/transport/ether"
)

func TestFrameTransport(t *testing.T) {
	t.Parallel()
	scenarios := map[string]func(*testing.T){
		"bird/non-broadcast": testFramesWithoutMulticast, "bird/fragments": testFramesInFragments, "ARP": testFramesAnswerARP,
		"MLDv1": func(t *testing.T) { testFramesBehindASnoopingBridge(t, 1) }, "MLDv2": func(t *testing.T) { testFramesBehindASnoopingBridge(t, 2) },
	}
	for _, peer := range []kind{frr, bird} {
		scenarios[string(peer)+"/point-to-point"] = func(t *testing.T) { testFrames(t, peer, port{}, 0) }
		scenarios[string(peer)+"/broadcast as DR"] = func(t *testing.T) { testFrames(t, peer, port{broadcast: true}, 1) }
		scenarios[string(peer)+"/broadcast as DR Other"] = func(t *testing.T) { testFrames(t, peer, port{broadcast: true, priority: 1}, 0) }
	}
	together(t, scenarios)
}

// A tapped router is number 2, and runs in the test. Its end of the link is a file, so no kernel speaks for it.
type tapped struct {
	*ospfv3.Router
	frames *ether.Transport
	peer   *router
}

// openTap gives a router the interface "link", and returns the far end of its cable.
func openTap(t *testing.T, r *router) *os.File {
	var fd int
	require.NoError(t, netns.Do(r.Path(), func() (err error) {
		fd, err = unix.Open("/dev/net/tun", unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
		if err != nil {
			return err
		}
		request, _ := unix.NewIfreq("link")
		request.SetUint16(unix.IFF_TAP | unix.IFF_NO_PI)
		return unix.IoctlIfreq(fd, unix.TUNSETIFF, request)
	}))
	r.IP("link set dev link address " + r.MAC + " up")
	return os.NewFile(uintptr(fd), "tap")
}

// newTapped connects a peer and returns a function that starts both.
func newTapped(t *testing.T, k kind, theirs port, addrs ...netip.Prefix) (*tapped, func(ospfv3.Interface)) {
	ours := &tapped{peer: newRouter(t, k, 1)}
	tap := openTap(t, ours.peer)
	theirs.name = "link"
	ours.peer.add(theirs)
	ours.frames = ether.New(func(_ ether.Port, frame []byte) error {
		_, err := tap.Write(frame)
		return err
	})
	require.NoError(t, ours.frames.SetLink(ether.Link{Port: 1, MAC: ether.MAC{2, 0, 0, 0, 0, 2}, Link: transport.Link{
		Name: "link", InterfaceID: 1, Up: true, Addrs: append(addrs, netip.MustParsePrefix("fe80::ff:fe00:2/64")),
	}}))
	require.NoError(t, ours.frames.SetLink(ether.Link{Link: transport.Link{
		Name: "stub", InterfaceID: 2, Up: true, Loopback: true, Addrs: []netip.Prefix{netip.MustParsePrefix("2001:db8:2::1/128")},
	}}))
	var running sync.WaitGroup
	t.Cleanup(func() {
		tap.Close()
		running.Wait()
	})
	running.Go(func() {
		frame := make([]byte, 2048)
		for n, err := tap.Read(frame); err == nil; n, err = tap.Read(frame) {
			ours.frames.Input(1, frame[:n])
		}
	})
	return ours, func(i ospfv3.Interface) {
		i.Name, i.HelloInterval, i.DeadInterval, i.RetransmitInterval = "link", time.Second, deadSeconds*time.Second, 2*time.Second
		var err error
		ours.Router, err = ospfv3.New(ospfv3.Config{
			RouterID: ospfv3.MustParseRouterID("192.0.2.2"), Transport: ours.frames,
			Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{i, {Name: "stub"}}}}}},
		})
		require.NoError(t, err)
		running.Go(func() { assert.NoError(t, ours.Run(t.Context())) })
		start(ours.peer)
	}
}

func (ours *tapped) awaitFull(t *testing.T) {
	t.Helper()
	netlab.Eventually(t, func(c *assert.CollectT) {
		in := ours.Snapshot().Instances[0]
		require.Len(c, in.Neighbors, 1)
		assert.Equal(c, neighbor.Full, in.Neighbors[0].State)
		assert.Equal(c, []string{"192.0.2.2"}, ours.peer.full(c))
		_, routed := in.Routes.Get(netip.MustParsePrefix(ours.peer.prefix()))
		assert.True(c, routed)
		routes, err := ours.peer.Routes()
		require.NoError(c, err)
		assert.Equal(c, []string{"fe80::ff:fe00:2%link"}, routes["2001:db8:2::1"])
	})
	ours.resolves(t, "fe80::ff:fe00:1")
	assert.Zero(t, ours.frames.Counters().Damaged)
}

// resolves checks that we come to know the peer's MAC address as its kernel states it.
func (ours *tapped) resolves(t *testing.T, addr string) {
	t.Helper()
	stated := ours.peer.Run("cat", "/sys/class/net/link/address")
	want, err := net.ParseMAC(stated[:len(stated)-1])
	require.NoError(t, err)
	netlab.Eventually(t, func(c *assert.CollectT) {
		got, _ := ours.frames.Resolve("link", netip.MustParseAddr(addr))
		assert.Equal(c, ether.MAC(want), got)
	})
}

func testFrames(t *testing.T, peer kind, theirs port, priority uint8) {
	ours, begin := newTapped(t, peer, theirs)
	inspect := record(t, &router{Namespace: ours.peer.Namespace, number: 2}, "link")
	config := ospfv3.Interface{Type: ospfv3.PointToPoint, Priority: &priority}
	if theirs.broadcast {
		config.Type = ospfv3.Broadcast
	}
	begin(config)
	ours.awaitFull(t)
	if theirs.broadcast { // where descriptions are unicast
		assert.Contains(t, ours.peer.Run("ip", "neighbor", "show", "fe80::ff:fe00:2"), "lladdr 02:00:00:00:00:02 router")
	}

	ours.frames.SetPortUp(1, false)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Empty(c, ours.Snapshot().Instances[0].Neighbors) })
	ours.frames.SetPortUp(1, true)
	ours.awaitFull(t)
	inspect()
}

// BIRD is told of another neighbor than us, so we speak first and have to ask for its MAC address.
func testFramesWithoutMulticast(t *testing.T) {
	ours, begin := newTapped(t, bird, port{unicast: "nbma", far: []int{9}})
	ours.peer.Address("link", "2001:db8:f::1/64")
	begin(ospfv3.Interface{
		Type: ospfv3.NonBroadcast, PollInterval: time.Second, Neighbors: []ospfv3.StaticNeighbor{{Addr: netip.MustParseAddr("fe80::ff:fe00:1")}},
	})
	ours.awaitFull(t)
	ours.resolves(t, "2001:db8:f::1")
}

// Both Link-LSAs exceed the MTU.
func testFramesInFragments(t *testing.T) {
	var own []netip.Prefix
	var theirs []string
	for i := range 150 {
		own, theirs = append(own, netip.MustParsePrefix(fmt.Sprintf("2001:db8:a2:%x::1/64", i))), append(theirs, fmt.Sprintf("2001:db8:a1:%x::1/64", i))
	}
	ours, begin := newTapped(t, bird, port{}, own...)
	ours.peer.Address("link", theirs...)
	begin(ospfv3.Interface{Type: ospfv3.PointToPoint})
	ours.awaitFull(t)
	counts := ours.peer.Run("cat", "/proc/net/snmp6")
	assert.Regexp(t, `Ip6ReasmOKs\s+[1-9]`, counts)
	assert.Regexp(t, `Ip6FragOKs\s+[1-9]`, counts)
	assert.Zero(t, ours.frames.Counters().Incomplete)
}

func testFramesAnswerARP(t *testing.T) {
	ours, _ := newTapped(t, bird, port{}, netip.MustParsePrefix("198.51.100.2/24"))
	ours.peer.IP("address add 198.51.100.1/24 dev link")
	ours.resolves(t, "198.51.100.1")
	ours.peer.IP("neighbor flush dev link", "neighbor replace 198.51.100.2 dev link use")
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Contains(c, ours.peer.Run("ip", "neighbor", "show", "198.51.100.2"), "lladdr 02:00:00:00:00:02 REACHABLE")
	})
}

// BIRD's interface is a bridge that snoops, and our port on it gets no group that we have not reported.
func testFramesBehindASnoopingBridge(t *testing.T, version int) {
	ours, begin := newTapped(t, bird, port{})
	peer := ours.peer
	peer.IP("link set dev link down", "link set dev link name port", fmt.Sprintf(
		"link add name link address %s up type bridge mcast_snooping 1 mcast_mld_version %d mcast_query_response_interval 50 "+
			"mcast_query_interval 100 mcast_startup_query_interval 100", peer.MAC, version),
		"link set dev port master link up")
	// A second port keeps the bridge's carrier. BIRD 2.0 does not calculate again after a flap that leaves its Router-LSA as it was.
	peer.Connect("spare", netlab.New(t), "spare")
	peer.IP("link set dev spare master link")
	peer.awaitLinkLocal("link")
	peer.IP("link set dev link type bridge mcast_querier 1")
	knowsOurGroups := func(c *assert.CollectT) {
		groups, err := peer.Try(testenv.Program(t, "bridge"), "mdb", "show")
		require.NoError(c, err)
		assert.Contains(c, groups, "port port grp ff02::5 ")
		assert.Contains(c, groups, "port port grp ff02::1:ff00:2 ")
	}
	begin(ospfv3.Interface{Type: ospfv3.PointToPoint})
	netlab.Eventually(t, knowsOurGroups)
	ours.awaitFull(t)

	// The bridge forgets its port's groups, and we see nothing of that but its queries.
	peer.IP("link set dev port nomaster", "link set dev port master link")
	netlab.Eventually(t, knowsOurGroups)
	ours.awaitFull(t)
}
