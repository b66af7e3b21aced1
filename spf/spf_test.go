package spf_test

import (
	"fmt"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

const forwarding = lsa.OptionV6 | lsa.OptionR

var target = netip.MustParsePrefix("2001:db8::/64")

type rig struct {
	testing.TB
	*spf.Calculator
	db lsdb.DB
}

// newRig calculates for router 1.
func newRig(t testing.TB) *rig {
	r := &rig{TB: t}
	r.Calculator = spf.New(&r.db, 1)
	return r
}

func (r *rig) install(from lsa.RouterID, id lsa.ID, body lsa.Body) lsa.LSA {
	l, err := lsa.New(lsa.Header{AdvRouter: from, ID: id, Seq: 1}, body)
	require.NoError(r, err)
	r.put(l)
	return l
}

func (r *rig) put(l lsa.LSA) {
	domain, _ := lsdb.Link(0, lsa.InterfaceID(l.Key().AdvRouter)).For(l.Key().Type)
	r.db.Store(domain).Install(lsdb.Entry{LSA: l, Installed: time.Unix(0, 0)})
}

// to is a point-to-point link. Every router names an interface after the router at its far end.
func to(from, far lsa.RouterID, cost uint16) lsa.RouterLink {
	return lsa.RouterLink{
		Type: lsa.LinkPointToPoint, Metric: cost, InterfaceID: lsa.InterfaceID(far), NeighborInterfaceID: lsa.InterfaceID(from), NeighborRouterID: far,
	}
}

// onLAN is a link to the network of which dr is the Designated Router.
func onLAN(dr lsa.RouterID, cost uint16) lsa.RouterLink {
	return lsa.RouterLink{Type: lsa.LinkTransit, Metric: cost, InterfaceID: 100, NeighborInterfaceID: 100, NeighborRouterID: dr}
}

func (r *rig) router(id lsa.RouterID, links ...lsa.RouterLink) {
	r.install(id, 0, &lsa.Router{Options: forwarding, Links: links})
}

func (r *rig) line(cost uint16, ids ...lsa.RouterID) {
	for i, id := range ids {
		var links []lsa.RouterLink
		for _, j := range []int{i - 1, i + 1} {
			if j >= 0 && j < len(ids) {
				links = append(links, to(id, ids[j], cost))
			}
		}
		r.router(id, links...)
	}
}

func (r *rig) advertise(from lsa.RouterID, prefixes ...lsa.AreaPrefix) lsa.LSA {
	return r.install(from, 0, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: from}, Prefixes: prefixes})
}

func (r *rig) lan(dr lsa.RouterID, routers ...lsa.RouterID) {
	r.install(dr, 100, &lsa.Network{Routers: routers})
	r.install(dr, 100, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeNetwork, ID: 100, AdvRouter: dr}, Prefixes: []lsa.AreaPrefix{{Prefix: target}}})
}

// way returns the route to the target as its metric and the routers that are its next hops.
func (r *rig) way() string {
	r.Calculate()
	route, ok := r.Table().Get(target)
	if !ok {
		return "none"
	}
	var via []uint32
	for _, hop := range route.NextHops {
		via = append(via, uint32(hop.RouterID))
	}
	return fmt.Sprint(route.Metric, via)
}

func TestSumsPassSixteenBits(t *testing.T) {
	r := newRig(t)
	r.line(65535, 1, 2, 3, 4)
	r.advertise(4, lsa.AreaPrefix{Prefix: target, Metric: 10})
	assert.Equal(t, "196615 [2]", r.way())
}

func TestEqualCostPathsMeetOnASegment(t *testing.T) {
	for _, ids := range [][4]lsa.RouterID{{2, 3, 4, 5}, {5, 4, 3, 2}, {3, 5, 2, 4}, {4, 2, 5, 3}} {
		r, a, b, c, d := newRig(t), ids[0], ids[1], ids[2], ids[3]
		r.router(1, to(1, a, 10), to(1, b, 10))
		r.router(a, to(a, 1, 10), to(a, c, 10), to(a, d, 10))
		r.router(b, to(b, 1, 10), to(b, c, 10))
		r.router(c, to(c, a, 10), to(c, b, 10), onLAN(d, 10))
		r.router(d, to(d, a, 10), onLAN(d, 10))
		r.lan(d, c, d)
		assert.Equal(t, fmt.Sprint(30, []uint32{uint32(min(a, b)), uint32(max(a, b))}), r.way())
	}
}

func TestOneOfTwoAdvertisersLeavesAndReturns(t *testing.T) {
	r := newRig(t)
	r.line(10, 2, 1, 3)
	r.advertise(2, lsa.AreaPrefix{Prefix: target})
	l := r.advertise(3, lsa.AreaPrefix{Prefix: target})
	assert.Equal(t, "10 [2 3]", r.way())
	r.put(l.WithAge(lsa.MaxAge))
	assert.Equal(t, "10 [2]", r.way())
	r.put(l)
	assert.Equal(t, "10 [2 3]", r.way())
}

func TestRouterLSAsCountAsOneWithTheOptionsOfTheLowest(t *testing.T) {
	r := newRig(t)
	r.router(1, to(1, 2, 10))
	r.router(3, to(3, 2, 10))
	r.advertise(3, lsa.AreaPrefix{Prefix: target})
	r.install(2, 7, &lsa.Router{Links: []lsa.RouterLink{to(2, 3, 10)}})
	lowest := r.install(2, 5, &lsa.Router{Options: forwarding})
	assert.Equal(t, "none", r.way(), "no link leads back")
	r.install(2, 9, &lsa.Router{Links: []lsa.RouterLink{to(2, 1, 10)}})
	assert.Equal(t, "20 [2]", r.way())
	r.put(lowest.WithAge(lsa.MaxAge))
	assert.Equal(t, "none", r.way())
}

func TestOptionBits(t *testing.T) {
	for _, c := range []struct {
		router     lsa.RouterID
		options    lsa.Options
		at, behind string
	}{
		{2, lsa.OptionV6, "10 [2]", "none"}, // erratum 2078
		{2, lsa.OptionR, "none", "none"},
		{1, lsa.OptionV6, "10 [2]", "20 [2]"}, // the root's own R-bit does not stop it
	} {
		for _, tc := range []struct {
			advertiser lsa.RouterID
			want       string
		}{
			{2, c.at},
			{3, c.behind},
		} {
			r := newRig(t)
			r.line(10, 1, 2, 3)
			held, _ := r.db.Get(lsdb.Area(0), lsa.Key{Type: lsa.TypeRouter, AdvRouter: c.router})
			body, err := held.LSA.Body()
			require.NoError(t, err)
			r.install(c.router, 0, &lsa.Router{Options: c.options, Links: body.(*lsa.Router).Links})
			r.advertise(tc.advertiser, lsa.AreaPrefix{Prefix: target})
			assert.Equal(t, tc.want, r.way(), "%v at %v", c.options, c.router)
		}
	}
}

func TestPrefixOptionsAndLongestMatch(t *testing.T) {
	r, p := newRig(t), netip.MustParsePrefix
	r.line(10, 1, 2)
	r.advertise(2,
		lsa.AreaPrefix{Prefix: p("2001:db8::1/128"), Options: lsa.PrefixLA}, lsa.AreaPrefix{Prefix: p("2001:db8::/64"), Options: lsa.PrefixNU},
		lsa.AreaPrefix{Prefix: p("2001:db8::/32")}, lsa.AreaPrefix{Prefix: p("::/0")},
		lsa.AreaPrefix{Prefix: p("fe80::/64")}, lsa.AreaPrefix{Prefix: p("ff00::/8")})
	r.Calculate()
	table := r.Table()
	assert.Equal(t, 3, table.Len())
	for _, tc := range []struct {
		addr string
		want string
	}{
		{"2001:db8::1", "2001:db8::1/128"},
		{"2001:db8::2", "2001:db8::/32"},
		{"3fff::", "::/0"},
	} {
		route, ok := table.Lookup(netip.MustParseAddr(tc.addr))
		assert.True(t, ok)
		assert.Equal(t, tc.want, route.Prefix.String())
		assert.Equal(t, route.Prefix.IsSingleIP(), route.Options == lsa.PrefixLA)
	}
	for _, addr := range []netip.Addr{{}, netip.MustParseAddr("192.0.2.1")} {
		_, ok := table.Lookup(addr)
		assert.False(t, ok)
	}
}

func TestNextHopAddressComesFromTheLinkLSAOrElseTheHello(t *testing.T) {
	r := newRig(t)
	r.line(10, 1, 2)
	r.advertise(2, lsa.AreaPrefix{Prefix: target})
	hops := func() []spf.NextHop {
		r.Calculate()
		route, _ := r.Table().Get(target)
		return route.NextHops
	}
	heard := netip.MustParseAddr("fe80::aa")
	r.SetInterfaces([]spf.Interface{{ID: 2, Name: "eth0", Neighbors: []spf.Neighbor{{RouterID: 2, Addr: heard}}}})
	assert.Equal(t, []spf.NextHop{{Addr: heard, RouterID: 2, InterfaceID: 2, Interface: "eth0"}}, hops())
	for _, tc := range []struct {
		stated string
		want   string
	}{
		{"fe80::bb", "fe80::bb"},
		{"fe80::cc", "fe80::cc"},
		{"ff02::1", "fe80::aa"},
	} {
		r.install(2, 1, &lsa.Link{Addr: netip.MustParseAddr(tc.stated)})
		assert.Equal(t, tc.want, hops()[0].Addr.String())
	}
	r.SetInterfaces([]spf.Interface{{ID: 2, Name: "eth0"}})
	assert.Empty(t, hops(), "the neighbor is gone, though our LSA still names it")
}

func TestAttachedIsLocalOnlyIfConfiguredHere(t *testing.T) {
	r := newRig(t)
	r.router(1, onLAN(2, 10))
	r.router(2, onLAN(2, 10))
	r.lan(2, 1, 2)
	for _, local := range []bool{false, true, false} {
		i := spf.Interface{ID: 100, Name: "lan"}
		if local {
			i.Prefixes = []lsa.AreaPrefix{{Prefix: target}}
		}
		r.SetInterfaces([]spf.Interface{i})
		r.Calculate()
		assert.Equal(t, []spf.Route{{
			Prefix: target, Type: spf.IntraArea, Metric: 10, AdvRouter: 2, Attached: true, Local: local,
			NextHops: []spf.NextHop{{InterfaceID: 100, Interface: "lan"}},
		}}, slices.Collect(r.Table().All()))
	}
}

func TestChangesAreMergedAndARefreshIsNone(t *testing.T) {
	r := newRig(t)
	r.line(10, 1, 2)
	l := r.advertise(2, lsa.AreaPrefix{Prefix: target})
	r.Calculate()
	before := r.Table()
	r.put(l.WithAge(lsa.MaxAge))
	r.Calculate()
	assert.Zero(t, r.Unreported(), "it came and went unseen")
	assert.Equal(t, 1, before.Len(), "a table never changes")

	for metric := range uint16(3) {
		l = r.advertise(2, lsa.AreaPrefix{Prefix: target, Metric: metric})
		r.Calculate()
	}
	routes, withdrawn := r.AppendChanges(nil, nil, 10)
	require.Len(t, routes, 1)
	assert.Equal(t, uint32(12), routes[0].Metric)
	assert.Empty(t, withdrawn)

	revision := r.Revision()
	r.put(l.WithSeq(2))
	assert.Equal(t, revision, r.Revision())

	r.router(2)
	r.Calculate()
	for range 2 {
		_, withdrawn = r.AppendChanges(nil, nil, 10)
		assert.Equal(t, []netip.Prefix{target}, withdrawn)
		r.Repeat(target)
	}
}

// The timeline is that of RFC 8405 §5.4 with the values of its §6.
func TestBackoff(t *testing.T) {
	b := spf.DefaultBackoff()
	at := time.UnixMilli
	for _, c := range []struct{ event, calculation int64 }{
		{0, 50}, {10, 50}, // quiet, and a running timer stays
		{100, 300}, {499, 699}, // short wait
		{700, 5700}, {10_699, 15_699}, // long wait, with the hold-down restarted by each event
		{20_699, 20_749}, // quiet again
	} {
		if deadline := b.Deadline(); deadline.Before(at(c.event)) && !deadline.IsZero() {
			assert.False(t, b.Fire(deadline.Add(-1)))
			assert.True(t, b.Fire(deadline))
		}
		b.Event(at(c.event))
		assert.Equal(t, at(c.calculation), b.Deadline(), "event at %d ms", c.event)
	}
}

func TestOnlyTheRootSaysWhatItsPrefixesAre(t *testing.T) {
	r := newRig(t)
	r.star(0, normal, spoke{2, 10, 0})
	r.install(2, 0, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 1}, Prefixes: []lsa.AreaPrefix{{Prefix: target}}})
	r.Calculate()
	assert.Zero(t, r.Table().Len())
}
