package transport_test

import (
	"fmt"
	"net/netip"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

func TestLinkLocalSourceIsTheOldestThatIsNotDeprecated(t *testing.T) {
	ns := netlab.New(t)
	ns.IP("link add name a index 10 type veth peer name b")
	following := serve(t, &transport.Raw{Namespace: ns.Path()})
	for _, step := range []struct{ command, want string }{
		{"add fe80::1/64 preferred_lft 0", "fe80::1/64"},
		{"add fe80::5/64", "fe80::5/64 fe80::1/64"},
		{"add fe80::3/64", "fe80::5/64 fe80::3/64 fe80::1/64"},
		{"add fe80::9/64", "fe80::5/64 fe80::3/64 fe80::9/64 fe80::1/64"},
		{"replace fe80::5/64", "fe80::5/64 fe80::3/64 fe80::9/64 fe80::1/64"},
		{"change fe80::5/64 preferred_lft 1", "fe80::3/64 fe80::9/64 fe80::1/64 fe80::5/64"},
		{"change fe80::5/64 preferred_lft forever", "fe80::5/64 fe80::3/64 fe80::9/64 fe80::1/64"},
	} {
		time.Sleep(20 * time.Millisecond) // the kernel tells ages apart by hundredths of a second
		ns.IP("address " + step.command + " dev a nodad")
		want := "id 10 mtu 1500 up false [" + step.want + "]"
		following.await(t, "a", want)
		serve(t, &transport.Raw{Namespace: ns.Path()}).await(t, "a", want)
	}
}

// Whether the link is said to forward is held against whether a ping crosses it.
func TestRawSaysWhetherALinkForwards(t *testing.T) {
	ping := testenv.Program(t, "ping")
	left, middle, right := netlab.New(t), netlab.New(t), netlab.New(t)
	for i, end := range []*netlab.Namespace{left, right} {
		name := []string{"left", "right"}[i]
		middle.Connect(name, end, "up0")
		middle.Address(name, "fe80::1/64", fmt.Sprintf("2001:db8:%d::1/64", i), fmt.Sprintf("10.0.%d.1/24", i))
		end.Address("up0", "fe80::2/64", fmt.Sprintf("2001:db8:%d::2/64", i), fmt.Sprintf("10.0.%d.2/24", i))
		end.IP("route add ::/0 via fe80::1 dev up0", fmt.Sprintf("route add default via 10.0.%d.1", i))
	}
	following := serve(t, &transport.Raw{Namespace: middle.Path()})
	type step struct {
		sysctls    string
		ipv6, ipv4 bool
	}
	steps := []step{
		{"ipv6/conf/left/forwarding=0 ipv4/conf/left/forwarding=0", true, false},
		{"ipv6/conf/all/forwarding=0 ipv4/ip_forward=0", false, false},
		{"ipv6/conf/left/forwarding=1 ipv6/conf/right/forwarding=1 ipv4/conf/left/forwarding=1 ipv4/conf/right/forwarding=1", false, true},
		{"ipv6/conf/all/forwarding=1", true, true},
	}
	if _, err := os.Stat("/proc/sys/net/ipv6/conf/all/force_forwarding"); err == nil {
		steps = append(steps, step{"ipv6/conf/all/forwarding=0", false, true}, step{"ipv6/conf/right/force_forwarding=1 ipv6/conf/left/force_forwarding=1", true, true})
	}
	for _, s := range steps {
		middle.Sysctl(strings.Fields(s.sysctls)...)
		fresh := serve(t, &transport.Raw{Namespace: middle.Path()})
		netlab.Eventually(t, func(c *assert.CollectT) {
			for _, link := range []transport.Link{following.link("left"), fresh.link("left")} {
				require.True(c, link.Up, s.sysctls)
				require.Equal(c, s.ipv6, !link.NoIPv6Forwarding, s.sysctls)
				require.Equal(c, s.ipv4, !link.NoIPv4Forwarding, s.sysctls)
			}
			for _, tc := range []struct {
				far     string
				crosses bool
			}{{"2001:db8:1::2", s.ipv6}, {"10.0.1.2", s.ipv4}} {
				_, err := left.Try(ping, "-c", "1", "-W", "0.3", tc.far)
				assert.Equal(c, tc.crosses, err == nil, s.sysctls)
			}
		})
	}
}

func TestRawFollowsTheReversePathFilter(t *testing.T) {
	ns := netlab.New(t)
	ns.IP("link add name a type veth peer name b")
	r := serve(t, &transport.Raw{Namespace: ns.Path()})
	await := func(name string, want bool) {
		t.Helper()
		netlab.Eventually(t, func(c *assert.CollectT) {
			require.NotZero(c, r.link(name).InterfaceID)
			assert.Equal(c, want, r.link(name).ReversePathFilter)
		})
	}
	await("a", false)
	for i, setting := range []string{"a=2", "a=0", "all=1", "all=0"} { // the greater of the two counts
		ns.Sysctl("ipv4/conf/" + strings.Replace(setting, "=", "/rp_filter=", 1))
		await("a", i%2 == 0)
	}
	ns.Sysctl("ipv4/conf/default/rp_filter=2")
	ns.IP("link add name c type veth peer name d")
	await("c", true)
}

func TestRawReportsAltNamesAndThePointToPointFlag(t *testing.T) {
	ns := netlab.New(t)
	ns.IP("tuntap add name tunnel mode tun", "link add name a up type veth peer name b", "link property add dev a altname enp0s1")
	raw := &transport.Raw{Namespace: ns.Path()}
	r := serve(t, raw)
	await := func(want ...string) {
		t.Helper()
		netlab.Eventually(t, func(c *assert.CollectT) { assert.ElementsMatch(c, want, r.link("a").AltNames) })
	}
	await("enp0s1")
	assert.True(t, r.link("tunnel").PointToPoint)
	assert.False(t, r.link("a").PointToPoint)

	const long = "a-name-that-is-longer-than-fifteen-bytes"
	ns.IP("link property add dev a altname " + long)
	await("enp0s1", long)
	require.NoError(t, raw.Join(long, packet.AllSPFRouters()))
	assert.Contains(t, ns.Run("ip", "-6", "maddress", "show", "dev", "a"), "ff02::5")
	ns.IP("link property del dev a altname enp0s1 altname " + long)
	await()
	assert.ErrorContains(t, raw.Join(long, packet.AllDRouters()), "no interface")
}

func TestStalledLinksCostNoPacketOnAnother(t *testing.T) {
	near, far := netlab.New(t), netlab.New(t)
	for _, name := range []string{"slow0", "slow1", "good"} {
		near.Connect(name, far, name)
		near.Address(name, "fe80::1/64")
		if name != "good" {
			near.Run(testenv.Program(t, "tc"), "qdisc", "add", "dev", name, "root", "tbf", "rate", "8bit", "burst", "2000", "limit", "500mb")
		}
	}
	far.Address("good", "fe80::2/64")
	sender, receiver := &transport.Raw{Namespace: near.Path()}, &transport.Raw{Namespace: far.Path()}
	own, heard := serve(t, sender), serve(t, receiver)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.True(c, own.link("slow0").Up && own.link("slow1").Up && own.link("good").Up && heard.link("good").Up)
	})
	require.NoError(t, receiver.Join("good", packet.AllSPFRouters()))
	require.NoError(t, sender.Join("good", packet.AllSPFRouters()))
	on := func(link, src string) transport.Packet {
		return transport.Packet{Link: link, Src: netip.MustParseAddr(src), Dst: packet.AllSPFRouters(), HopLimit: 1, Data: make([]byte, 1400)}
	}
	for _, name := range []string{"slow0", "slow1"} {
		var err error
		for i := 0; i < 100_000 && !strings.Contains(fmt.Sprint(err), "no buffer space"); i++ {
			err = sender.Send([]transport.Packet{on(name, "fe80::1")})
		}
		require.ErrorContains(t, err, "no buffer space", "what a stalled link holds is bounded")
	}
	err := sender.Send([]transport.Packet{on("slow0", "fe80::1"), on("good", "fe80::1"), on("slow1", "fe80::1"), on("good", "fe80::1")})
	assert.ErrorContains(t, err, `on "slow0"`)
	require.NoError(t, receiver.Send([]transport.Packet{on("good", "fe80::2")}))
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Len(c, heard.received(), 2)
		assert.Len(c, own.received(), 1)
	})
}

// A counting recorder notes the most host addresses that "a" was reported with, and the fewest since then.
type counting struct {
	*recorder
	gate        chan struct{}
	most, since atomic.Int64
}

func (c *counting) SetLink(l transport.Link) error {
	if l.Name == "gate" {
		<-c.gate
	}
	if l.Name == "a" {
		lasting := int64(len(slices.DeleteFunc(slices.Clone(l.Addrs), func(p netip.Prefix) bool { return !p.IsSingleIP() })))
		if lasting > c.most.Load() {
			c.most.Store(lasting)
			c.since.Store(lasting)
		}
		c.since.Store(min(c.since.Load(), lasting))
	}
	return c.recorder.SetLink(l)
}

// The addresses that come and go stand before the lasting ones in the kernel's lists, so a dump skips some of those.
func TestNoAddressIsMissedWhileOthersComeAndGo(t *testing.T) {
	const lasting = 3000
	ns := netlab.New(t)
	lines := []string{"link add name a index 10 type veth peer name b", "address add 2001:db8:dead::1/64 dev a nodad"}
	var churn [2]string
	for i := range lasting / 2 {
		lines = append(lines, fmt.Sprintf("address add 2001:db8::%x/128 dev a nodad", i+1), fmt.Sprintf("address add 10.0.%d.%d/32 dev a", i/256, i%256))
	}
	for i := range 100 {
		for j, verb := range []string{"add", "delete"} {
			churn[j] += fmt.Sprintf("address %s 2001:db8:1::%x/64 dev a nodad\naddress %[1]s 10.1.%[2]d.1/24 dev a scope link\n", verb, i+1)
		}
	}
	ns.IP(lines...)
	stopChurn := ns.Repeat(churn[0] + churn[1])

	c, done := &counting{recorder: &recorder{links: map[string]transport.Link{}}, gate: make(chan struct{})}, make(chan error)
	go func() { done <- (&transport.Raw{Namespace: ns.Path()}).Serve(t.Context(), c) }()
	t.Cleanup(func() { assert.NoError(t, <-done) })
	netlab.Eventually(t, func(collect *assert.CollectT) { assert.EqualValues(collect, lasting, c.most.Load()) })

	ns.IP("link add name gate type bridge")
	func() {
		defer close(c.gate)
		netlab.Eventually(t, func(collect *assert.CollectT) {
			assert.NotContains(collect, []string{"", "0\n"}, droppedEvents(ns), "the test must overflow the socket")
		})
		ns.IP("address delete 2001:db8:dead::1/64 dev a")
	}()
	netlab.Eventually(t, func(collect *assert.CollectT) {
		assert.False(collect, slices.Contains(c.link("a").Addrs, netip.MustParsePrefix("2001:db8:dead::1/64")))
	})
	stopChurn()
	netlab.Eventually(t, func(collect *assert.CollectT) {
		assert.Len(collect, c.link("a").Addrs, strings.Count(ns.Run("ip", "-oneline", "address", "show", "dev", "a"), "\n"))
	})
	assert.EqualValues(t, lasting, c.since.Load())
}
