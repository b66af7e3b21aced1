package transport_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

func (r *recorder) await(t *testing.T, name string, want string) {
	t.Helper()
	netlab.Eventually(t, func(c *assert.CollectT) {
		l := r.link(name)
		assert.Equal(c, want, fmt.Sprintf("id %d mtu %d up %t %v", l.InterfaceID, l.MTU, l.Up, l.Addrs))
	})
}

func TestRawFollowsInterfacesAndAddresses(t *testing.T) {
	ns := netlab.New(t)
	r := serve(t, &transport.Raw{Namespace: ns.Path()})
	r.await(t, "lo", "id 1 mtu 65536 up true [::1/128 127.0.0.1/8]")
	assert.True(t, r.link("lo").Loopback)

	ns.IP("link add name a index 10 type veth peer name b index 11", "link set dev a up")
	ns.Address("a", "fe80::9/64")
	r.await(t, "a", "id 10 mtu 1500 up false [fe80::9/64]")

	time.Sleep(20 * time.Millisecond) // the kernel tells ages apart by hundredths of a second

	// Duplicate address detection that takes a day keeps one address tentative.
	ns.Run("sh", "-ec", "cd /proc/sys/net/ipv6/conf/a; echo 1 >accept_dad; echo 86400 >dad_transmits")
	ns.IP("link set dev b up", "address add 2001:db8:dead::1/64 dev a", "address add fe80::1/64 dev a nodad",
		"address add 2001:db8::1 peer 2001:db8:1::/64 dev a nodad", "link set dev a mtu 9000")
	r.await(t, "a", "id 10 mtu 9000 up true [fe80::9/64 fe80::1/64 2001:db8::1/128]")

	// A bridge says RTM_DELLINK of a port that it merely lets go.
	ns.IP("link add name br type bridge", "link set dev a master br", "link set dev a nomaster", "address delete fe80::9/64 dev a", "link set dev b down")
	r.await(t, "a", "id 10 mtu 9000 up false [fe80::1/64 2001:db8::1/128]")

	ns.IP("link set dev a down", "link set dev a name c")
	r.await(t, "c", "id 10 mtu 9000 up false []")
	r.await(t, "a", "id 0 mtu 0 up false []")
	ns.IP("link delete dev c", "link add name c index 20 type veth peer name d")
	r.await(t, "c", "id 20 mtu 1500 up false []")
}

func TestRawReportsBothMTUs(t *testing.T) {
	ns := netlab.New(t)
	ns.IP("link add name a index 10 type veth peer name b")
	ns.Run("sh", "-ec", "echo 1400 >/proc/sys/net/ipv6/conf/a/mtu")
	r := serve(t, &transport.Raw{Namespace: ns.Path()})
	r.await(t, "a", "id 10 mtu 1400 up false []")
	assert.Equal(t, 1500, r.link("a").IPv4MTU)
	ns.IP("link set dev a mtu 9000")
	r.await(t, "a", "id 10 mtu 9000 up false []")
	assert.Zero(t, r.link("a").IPv4MTU)
}

// The kernel's veth driver claims 10,000 Mbit/s. An empty bridge says that it does not know, and the loopback has no driver to ask.
func TestRawReportsTheSpeedOfALinkThatIsUp(t *testing.T) {
	ns := netlab.New(t)
	ns.IP("link add name a index 10 up type veth peer name b")
	r := serve(t, &transport.Raw{Namespace: ns.Path()})
	r.await(t, "a", "id 10 mtu 1500 up false []")
	assert.Zero(t, r.link("a").Speed)

	ns.IP("link set dev b up")
	r.await(t, "a", "id 10 mtu 1500 up true []")
	assert.Equal(t, "10000\n", ns.Run("cat", "/sys/class/net/a/speed"))
	assert.Equal(t, uint64(10_000_000_000), r.link("a").Speed)

	ns.IP("link set dev a mtu 9000", "link add name br index 20 up type bridge")
	r.await(t, "a", "id 10 mtu 9000 up true []")
	assert.Equal(t, uint64(10_000_000_000), r.link("a").Speed, "it outlasts another change")
	r.await(t, "br", "id 20 mtu 1500 up true []")
	assert.Zero(t, r.link("br").Speed)
	assert.Zero(t, r.link("lo").Speed)

	fresh := serve(t, &transport.Raw{Namespace: ns.Path()})
	fresh.await(t, "a", "id 10 mtu 9000 up true []")
	assert.Equal(t, uint64(10_000_000_000), fresh.link("a").Speed, "a link that is up from the start")
}

func TestRawReportsIPv4AddressesPrimaryFirst(t *testing.T) {
	ns := netlab.New(t)
	ns.IP("link add name a index 10 type veth peer name b")
	ns.Run("sh", "-ec", "echo 1 >/proc/sys/net/ipv4/conf/a/promote_secondaries")
	following := serve(t, &transport.Raw{Namespace: ns.Path()})
	following.await(t, "a", "id 10 mtu 1500 up false []")

	ns.IP("address add 169.254.0.1/16 dev a scope link")
	ns.Address("a", "10.0.0.1/24", "10.0.0.2/24", "10.0.0.1/16", "10.1.0.1 peer 10.2.0.1", "10.1.0.1 peer 10.3.0.0/24", "fe80::1/64")
	const all = "id 10 mtu 1500 up false [fe80::1/64 10.0.0.1/24 10.0.0.1/16 10.1.0.1/32 169.254.0.1/16 10.0.0.2/24]"
	following.await(t, "a", all)
	serve(t, &transport.Raw{Namespace: ns.Path()}).await(t, "a", all)

	ns.IP("address delete 10.1.0.1 peer 10.2.0.1 dev a", "address delete 10.0.0.1/24 dev a")
	following.await(t, "a", "id 10 mtu 1500 up false [fe80::1/64 10.0.0.1/16 10.1.0.1/32 10.0.0.2/24 169.254.0.1/16]")
}

func TestRawCarriesPacketsOfAnySizeFromTheChosenAddress(t *testing.T) {
	near, far := netlab.New(t), netlab.New(t)
	near.Connect("out", far, "in")
	near.Address("out", "fe80::1/64", "fe80::11/64")
	far.Address("in", "fe80::2/64")
	sender, receiver, confined := &transport.Raw{Namespace: near.Path()}, &transport.Raw{Namespace: far.Path()}, &transport.Raw{Namespace: far.Path(), Device: "lo"}
	assert.Error(t, sender.Send(nil), "it is not open yet")
	own, heard, deaf := serve(t, sender), serve(t, receiver), serve(t, confined)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.True(c, own.link("out").Up && heard.link("in").Up && deaf.link("in").Up)
	})
	require.NoError(t, sender.Join("out", packet.AllSPFRouters()))
	require.NoError(t, receiver.Join("in", packet.AllSPFRouters()))
	require.NoError(t, receiver.Join("in", packet.AllDRouters()))
	require.NoError(t, receiver.Leave("in", packet.AllDRouters()))
	assert.ErrorContains(t, receiver.Join("none", packet.AllDRouters()), `no interface "none"`)

	to := func(link string, dst netip.Addr, size int) transport.Packet {
		return transport.Packet{Link: link, Src: netip.MustParseAddr("fe80::11"), Dst: dst, HopLimit: 1, Data: bytes.Repeat([]byte{7}, size)}
	}
	unicast := netip.MustParseAddr("fe80::2")
	err := sender.Send([]transport.Packet{
		to("out", packet.AllDRouters(), 1), to("none", packet.AllSPFRouters(), 2), to("out", packet.AllSPFRouters(), 60_000), to("out", unicast, 3),
	})
	assert.ErrorContains(t, err, `on "none"`)
	want := []transport.Packet{to("in", packet.AllSPFRouters(), 60_000), to("in", unicast, 3)}
	want[0].HopLimit, want[1].HopLimit = 0, 0
	netlab.Eventually(t, func(c *assert.CollectT) { assert.ElementsMatch(c, want, heard.received()) })
	assert.Empty(t, own.received())
	assert.Empty(t, deaf.received())
}

func TestRawDeliversABurstWhole(t *testing.T) {
	ns := netlab.New(t)
	raw := &transport.Raw{Namespace: ns.Path()}
	heard := serve(t, raw)
	heard.await(t, "lo", "id 1 mtu 65536 up true [::1/128 127.0.0.1/8]")
	var burst, want []transport.Packet
	for n := range 100 {
		p := transport.Packet{Link: "lo", Src: netip.IPv6Loopback(), Dst: netip.IPv6Loopback(), Data: fmt.Append(nil, "packet ", n)}
		want = append(want, p)
		p.HopLimit = 1
		burst = append(burst, p)
	}
	heard.mu.Lock() // so that they pile up
	err := raw.Send(burst)
	heard.mu.Unlock()
	require.NoError(t, err)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.ElementsMatch(c, want, heard.received()) })
}

func TestRawJoinsMoreGroupsThanOneSocketHolds(t *testing.T) {
	ns := netlab.New(t)
	raw := &transport.Raw{Namespace: ns.Path()}
	serve(t, raw).await(t, "lo", "id 1 mtu 65536 up true [::1/128 127.0.0.1/8]")
	const groups = 5000 // with net.core.optmem_max at 131072 a socket holds 2,340
	for i := range groups {
		require.NoError(t, raw.Join("lo", netip.MustParseAddr(fmt.Sprintf("ff02::7:%x", i))))
	}
	assert.Equal(t, groups, strings.Count(ns.Run("cat", "/proc/net/igmp6"), "ff02000000000000000000000007"))
}

func TestRawJoinsAgainAtOnceAndOnANewInterface(t *testing.T) {
	ns := netlab.New(t)
	ns.IP("link add name a index 10 type veth peer name b")
	raw := &transport.Raw{Namespace: ns.Path()}
	r := serve(t, raw)
	r.await(t, "a", "id 10 mtu 1500 up false []")
	groups := func() string { return ns.Run("ip", "-6", "maddress", "show", "dev", "a") }
	require.NoError(t, raw.Join("a", packet.AllSPFRouters()))
	require.NoError(t, raw.Leave("a", packet.AllSPFRouters()))
	assert.NotContains(t, groups(), "ff02::5")
	require.NoError(t, raw.Join("a", packet.AllSPFRouters()))
	assert.Contains(t, groups(), "ff02::5")

	ns.IP("link delete dev a", "link add name a index 20 type veth peer name b")
	r.await(t, "a", "id 20 mtu 1500 up false []")
	require.NoError(t, raw.Join("a", packet.AllSPFRouters()))
	assert.Contains(t, groups(), "ff02::5")
}

// A stalled recorder makes the kernel drop events.
type stalled struct {
	*recorder
	gate chan struct{}
}

func (s stalled) SetLink(l transport.Link) error {
	if l.Name == "a" {
		<-s.gate
	}
	return s.recorder.SetLink(l)
}

// droppedEvents returns how many the kernel has failed to give to the socket with the groups of a Raw.
func droppedEvents(ns *netlab.Namespace) string {
	return ns.Run("awk", `$4 == "01800111" { print $9 }`, "/proc/net/netlink")
}

func TestRawResyncsAfterLostEvents(t *testing.T) {
	ns := netlab.New(t)
	s, done := stalled{&recorder{links: map[string]transport.Link{}}, make(chan struct{})}, make(chan error)
	go func() { done <- (&transport.Raw{Namespace: ns.Path()}).Serve(t.Context(), s) }()
	t.Cleanup(func() { assert.NoError(t, <-done) })
	s.await(t, "lo", "id 1 mtu 65536 up true [::1/128 127.0.0.1/8]")

	lines := []string{"link add name a index 10 type veth peer name b"}
	for i := range 8000 {
		lines = append(lines, fmt.Sprint("link set dev a mtu ", 1300+i))
	}
	ns.IP(append(lines, "link delete dev a", "link add name a index 30 mtu 1280 type veth peer name b")...)
	drops := droppedEvents(ns)
	close(s.gate)
	require.NotContains(t, []string{"", "0\n"}, drops, "the test must overflow the socket")
	s.await(t, "a", "id 30 mtu 1280 up false []")
}

func TestRawNamesWhatItCannotOpen(t *testing.T) {
	ns := netlab.New(t)
	assert.ErrorContains(t, (&transport.Raw{Namespace: ns.Dir + "/none"}).Serve(t.Context(), nil), "network namespace")
	assert.ErrorContains(t, (&transport.Raw{Namespace: ns.Path(), Device: "none"}).Serve(t.Context(), nil), `device "none"`)
}
