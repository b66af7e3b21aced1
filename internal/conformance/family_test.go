package conformance_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

func TestFourFamiliesAndAnUnassignedInstanceShareALink(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	net.Link("a", "b").AddPrefix(prefix("192.0.2.0/24"))
	net.Router("b").AddPrefix(prefix("198.51.100.0/24"), 1)
	for _, r := range net.Routers() {
		r.Configure(func(c *ospfv3.Config) {
			for _, key := range []ospfv3.InstanceKey{{Family: ospfv3.IPv6Multicast}, {Family: ospfv3.IPv4Unicast}, {Family: ospfv3.IPv4Multicast}, {Family: ospfv3.IPv4Unicast, InstanceID: 200}} {
				c.Instances = append(c.Instances, ospfv3.Instance{Family: key.Family, InstanceID: key.InstanceID, Areas: c.Instances[0].Areas})
			}
		})
	}
	net.Run(time.Minute)
	var got []string
	for _, in := range net.Router("a").Snapshot().Instances {
		require.Equal(t, 2, in.Routes.Len())
		assert.NotZero(t, in.Neighbors[0].Options&lsa.OptionAF)
		for route := range in.Routes.All() {
			if !route.Attached {
				got = append(got, fmt.Sprint(in.Instance, " ", route.Prefix, " ", route.NextHops[0].Addr))
			}
		}
	}
	assert.Equal(t, []string{
		"ipv6-unicast/0 2001:db8::2/128 fe80::2:2", "ipv6-multicast/32 2001:db8::2/128 fe80::2:2", "ipv4-unicast/64 198.51.100.0/24 192.0.2.2",
		"ipv4-multicast/96 198.51.100.0/24 192.0.2.2", "ipv4-unicast/200 198.51.100.0/24 192.0.2.2",
	}, got)
}

func TestRouterWithoutTheAFBitIsANeighborInIPv6UnicastAlone(t *testing.T) {
	for family := range ospfv3.IPv4Multicast + 1 {
		net := ospftest.New(t)
		net.SetFamily(family)
		a := net.AddRouter("a")
		net.AddScripted("old")
		net.AddLink("a", "old").End("old").Configure(func(i *ospfv3.Interface) { i.InstanceID = new(packet.FirstInstanceID(family)) })
		net.Intercept(func(f *ospftest.Frame) bool {
			p, err := f.Packet()
			require.NoError(t, err)
			if hello, ok := p.Body.(*packet.Hello); ok && f.From == "old" {
				hello.Options &^= lsa.OptionAF
				require.NoError(t, f.SetPacket(p))
			}
			return true
		})
		net.Run(time.Minute)
		if family == ospfv3.IPv6Unicast {
			assert.Equal(t, neighbor.Full, a.Neighbors()[0].State)
			continue
		}
		assert.Empty(t, a.Neighbors())
		assert.Equal(t, ospfv3.DropFamily, a.Snapshot().Instances[0].Interfaces[0].Refusals[0].Reason)
	}
}

func TestIPv4NextHopIsInTheLinkLSAAloneAndForeignPrefixesAreNotUsed(t *testing.T) {
	net := ospftest.New(t)
	net.SetFamily(ospfv3.IPv4Unicast)
	a, peer := net.AddRouter("a"), net.AddScripted("peer")
	link := net.AddLink("a", "peer")
	h := lsa.Header{AdvRouter: peer.ID(), Seq: 1}
	peer.Flood(
		build(t, h, &lsa.Router{Options: lsa.OptionR, Links: []lsa.RouterLink{{ // without the V6-bit
			Type: lsa.LinkPointToPoint, InterfaceID: 1, NeighborInterfaceID: link.End("a").InterfaceID(), NeighborRouterID: a.ID(),
		}}}),
		build(t, h, &lsa.IntraAreaPrefix{
			Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: peer.ID()},
			Prefixes:   []lsa.AreaPrefix{{Prefix: prefix("192.0.2.0/24")}, {Prefix: prefix("2001:db8::/64")}},
		}))
	net.Run(time.Minute)
	assert.Equal(t, 1, a.Routes().Len(), "its own loopback")
	assert.Equal(t, a.Addr(), bodiesOf(t, a, a, lsa.TypeLink)[0].(*lsa.Link).Addr, "the link has no IPv4 address")

	h.ID = 1
	peer.Flood(build(t, h, &lsa.Link{Addr: addr("203.0.113.9")}))
	net.Run(time.Minute)
	assert.Equal(t, 2, a.Routes().Len())
	route, _ := a.Routes().Get(prefix("192.0.2.0/24"))
	assert.Equal(t, "192.0.2.0/24 intra-area metric 10 via 203.0.113.9 on a-peer", route.String())
}

func TestIPv4InterfaceWaitsForAnAddressOfItsOwnOrOfALoopback(t *testing.T) {
	config := configOf("192.0.2.1", ospfv3.Interface{Name: "a"})
	config.Instances[0].Family = ospfv3.IPv4Unicast
	r, err := ospfv3.New(config)
	require.NoError(t, err)
	whyDown := func(l transport.Link) string {
		require.NoError(t, r.SetLink(l))
		r.Step(time.Unix(0, 0))
		return r.Snapshot().Instances[0].Interfaces[0].WhyDown
	}
	assert.Contains(t, whyDown(transport.Link{Name: "a", InterfaceID: 2, Up: true, Addrs: prefixes("fe80::1/64")}), "no IPv4 address")
	assert.NotEmpty(t, whyDown(transport.Link{Name: "lo", InterfaceID: 1, Up: true, Loopback: true, Addrs: prefixes("127.0.0.1/8")}))
	assert.Empty(t, whyDown(transport.Link{Name: "lo", InterfaceID: 1, Up: true, Loopback: true, Addrs: prefixes("127.0.0.1/8", "192.0.2.1/32")}))
}

func prefixes(texts ...string) (all []netip.Prefix) {
	for _, text := range texts {
		all = append(all, prefix(text))
	}
	return all
}

// A twoMTUs is a router whose link has these MTUs, whatever the network says.
type twoMTUs struct {
	*ospfv3.Router
	ipv6, ipv4 int
}

func (r twoMTUs) SetLink(l transport.Link) error {
	l.MTU, l.IPv4MTU = r.ipv6, r.ipv4
	return r.Router.SetLink(l)
}

// RFC 5838 §2.7.
func TestBothMTUsMustFit(t *testing.T) {
	for _, c := range []struct {
		ours, theirs [2]int // IPv6 and IPv4
		withoutTLV   bool
		refusal      string
	}{
		{ours: [2]int{1400, 1500}, theirs: [2]int{1400, 1500}},
		{ours: [2]int{1400, 1500}, theirs: [2]int{1450, 1500}, refusal: "MTU mismatch: IPv6 MTU 1450, ours 1400"},
		{ours: [2]int{1400, 1500}, theirs: [2]int{1450, 1500}, withoutTLV: true},
		{ours: [2]int{1400, 1500}, theirs: [2]int{1500, 1500}, refusal: "MTU mismatch: IPv6 MTU 1500, ours 1400"},
		{ours: [2]int{1400, 1400}, theirs: [2]int{1400, 1500}, refusal: "MTU mismatch: MTU 1500, ours 1400"},
	} {
		net, routers := ospftest.New(t), map[string]*ospfv3.Router{}
		for n, mtus := range [][2]int{c.ours, c.theirs} {
			name, config := []string{"ours", "theirs"}[n], configOf(fmt.Sprint("192.0.2.", n+1), ospfv3.Interface{Name: "ours-theirs", Type: ospfv3.PointToPoint})
			config.Instances[0].Family = ospfv3.IPv4Unicast
			for i := range 200 { // to fill descriptions
				config.Instances[0].Externals = append(config.Instances[0].Externals, ospfv3.External{Prefix: prefix(fmt.Sprintf("10.%d.%d.0/24", n, i))})
			}
			r, err := ospfv3.New(config)
			require.NoError(t, err)
			routers[name] = r
			net.AddNode(name, twoMTUs{r, mtus[0], mtus[1]})
		}
		net.AddLink("ours", "theirs").AddPrefix(prefix("192.0.2.0/24"))
		net.Intercept(func(f *ospftest.Frame) bool {
			p, err := f.Packet()
			require.NoError(t, err)
			if d, ok := p.Body.(*packet.Description); ok && f.From == "ours" {
				assert.Equal(t, [2]bool{true, c.ours[0] != c.ours[1]}, [2]bool{int(d.MTU) == c.ours[1], d.Flags&packet.FlagM6 != 0})
				assert.LessOrEqual(t, len(f.Data)+40, c.ours[0])
			} else if ok && c.withoutTLV {
				p.LLS, d.IPv6MTU = nil, 0
				require.NoError(t, f.SetPacket(p))
			}
			return true
		})
		net.Run(20 * time.Second)
		in := routers["ours"].Snapshot().Instances[0]
		if c.refusal == "" {
			assert.Equal(t, neighbor.Full, in.Neighbors[0].State)
		} else {
			assert.EqualError(t, in.Interfaces[0].Refusals[0].Err, c.refusal)
		}
	}
}
