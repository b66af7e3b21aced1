package spf_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

const (
	normal   = forwarding | lsa.OptionE
	infinity = 1<<24 - 1
)

func (r *rig) in(area lsa.AreaID, from lsa.RouterID, id lsa.ID, body lsa.Body) lsa.LSA {
	l, err := lsa.New(lsa.Header{AdvRouter: from, ID: id, Seq: 1}, body)
	require.NoError(r, err)
	domain, _ := lsdb.Link(area, 1).For(l.Key().Type)
	r.db.Store(domain).Install(lsdb.Entry{LSA: l, Installed: time.Unix(0, 0)})
	return l
}

// A spoke is a neighbor of router 1.
type spoke struct {
	id    lsa.RouterID
	cost  uint16
	flags lsa.RouterFlags
}

// star describes one area in which router 1 has these neighbors.
func (r *rig) star(area lsa.AreaID, options lsa.Options, spokes ...spoke) {
	hub := &lsa.Router{Options: options}
	for _, s := range spokes {
		hub.Links = append(hub.Links, to(1, s.id, s.cost))
		r.in(area, s.id, 0, &lsa.Router{Flags: s.flags, Options: options, Links: []lsa.RouterLink{to(s.id, 1, s.cost)}})
	}
	r.in(area, 1, 0, hub)
}

// route describes the route to the target as its type, its two metrics and its next hops.
func (r *rig) route() string {
	way := r.way()
	if route, ok := r.Table().Get(target); ok {
		return fmt.Sprint(route.Type, " ", route.Type2Metric, "/", way)
	}
	return way
}

func TestInterAreaPrefix(t *testing.T) {
	r := newRig(t)
	r.star(1, normal, spoke{2, 10, lsa.RouterB}, spoke{3, 20, lsa.RouterB}, spoke{4, 1, 0})
	summary := func(from lsa.RouterID, metric uint32) {
		r.in(1, from, 0, &lsa.InterAreaPrefix{Prefix: target, Metric: metric})
	}
	summary(4, 1)
	summary(1, 1)
	assert.Equal(t, "none", r.route(), "from no border router, and from ourselves")
	summary(2, 20)
	for _, tc := range []struct {
		metric uint32
		want   string
	}{
		{10, "30 [2 3]"},
		{11, "30 [2]"},
		{9, "29 [3]"},
		{infinity, "30 [2]"},
	} {
		summary(3, tc.metric)
		assert.Equal(t, "inter-area 0/"+tc.want, r.route())
	}
	r.in(1, 4, 0, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 4}, Prefixes: []lsa.AreaPrefix{{Prefix: target, Metric: 99}}})
	assert.Equal(t, "intra-area 0/100 [4]", r.route())
}

func TestBorderRouterUsesOnlyTheBackbonesSummariesAndThoseOfATransitArea(t *testing.T) {
	r := newRig(t)
	r.star(1, normal, spoke{2, 1, lsa.RouterB})
	r.in(1, 2, 0, &lsa.InterAreaPrefix{Prefix: target, Metric: 1})
	assert.Equal(t, "inter-area 0/2 [2]", r.route())
	r.star(0, normal, spoke{3, 10, lsa.RouterB})
	assert.Equal(t, "none", r.route())
	r.star(1, normal, spoke{2, 1, lsa.RouterB | lsa.RouterV})
	assert.Equal(t, "none", r.route(), "a transit area makes nothing reachable")
	r.in(0, 3, 0, &lsa.InterAreaPrefix{Prefix: target, Metric: 10})
	assert.Equal(t, "inter-area 0/2 [2]", r.route())
	r.star(1, normal, spoke{2, 1, lsa.RouterB})
	assert.Equal(t, "inter-area 0/20 [3]", r.route())
}

func TestExternalFollowsTheBestWayToItsRouter(t *testing.T) {
	r := newRig(t)
	borders := []spoke{{2, 10, lsa.RouterB}, {3, 10, lsa.RouterB}}
	r.star(1, normal, borders...)
	r.in(1, 9, 0, &lsa.External{Prefix: target, Metric: 5})
	assert.Equal(t, "none", r.route())
	r.in(1, 2, 0, &lsa.InterAreaRouter{Destination: 9, Metric: 20})
	for _, tc := range []struct {
		metric uint32
		want   string
	}{
		{10, "25 [3]"},
		{20, "35 [2 3]"},
		{30, "35 [2]"},
		{infinity, "35 [2]"},
	} {
		r.in(1, 3, 0, &lsa.InterAreaRouter{Destination: 9, Metric: tc.metric})
		assert.Equal(t, "external-1 0/"+tc.want, r.route())
	}
	r.star(1, normal, append(borders, spoke{9, 100, lsa.RouterE})...)
	assert.Equal(t, "external-1 0/105 [9]", r.route())
	r.star(1, forwarding, append(borders, spoke{9, 100, lsa.RouterE})...)
	assert.Equal(t, "none", r.route(), "in a stub area")
}

// The rows are RFC 2328 §16.4 step 6 and §16.4.1. Routers 2 and 3 are in the backbone at 10 and 20, and 4 in area 1 at 90.
func TestPreferenceAmongExternals(t *testing.T) {
	type external struct {
		from   lsa.RouterID
		flags  lsa.ExternalFlags
		metric uint32
	}
	const type2 = lsa.ExternalE
	for _, tc := range []struct {
		want      string
		externals []external
	}{
		{"external-1 0/1020 [3]", []external{{2, type2, 1}, {3, 0, 1000}}},
		{"external-2 1/20 [3]", []external{{2, type2, 2}, {3, type2, 1}}},
		{"external-2 7/10 [2]", []external{{2, type2, 7}, {3, type2, 7}}},
		{"external-1 0/25 [2 3]", []external{{2, 0, 15}, {3, 0, 5}}},
		{"external-1 0/91 [4]", []external{{2, 0, 1}, {4, 0, 1}}},
		{"external-2 1/10 [2]", []external{{2, type2, 1}, {4, type2, 2}}},
		{"none", []external{{2, 0, infinity}, {1, 0, 1}}},
	} {
		for _, order := range [][]int{{0, 1}, {1, 0}} {
			r := newRig(t)
			r.star(0, normal, spoke{2, 10, lsa.RouterE}, spoke{3, 20, lsa.RouterE})
			r.star(1, normal, spoke{4, 90, lsa.RouterE})
			for _, i := range order {
				r.in(0, tc.externals[i].from, 0, &lsa.External{Prefix: target, Flags: tc.externals[i].flags, Metric: tc.externals[i].metric})
				r.Calculate()
			}
			assert.Equal(t, tc.want, r.route())
		}
	}
}

func TestExternalFollowsItsForwardingAddress(t *testing.T) {
	r := newRig(t)
	p := netip.MustParsePrefix
	forwarder := netip.MustParseAddr("2001:db8:f::9")
	r.star(0, normal, spoke{2, 10, lsa.RouterE}, spoke{3, 20, lsa.RouterB})
	r.in(0, 2, 1, &lsa.External{Prefix: target, Metric: 1, ForwardingAddr: forwarder})
	r.in(0, 2, 2, &lsa.External{Prefix: p("2001:db8:f::/64")})
	assert.Equal(t, "none", r.route(), "only another external covers it")
	for _, metric := range []uint32{5, 6} {
		r.in(0, 3, 0, &lsa.InterAreaPrefix{Prefix: p("2001:db8:f::/48"), Metric: metric})
		assert.Equal(t, fmt.Sprintf("external-1 0/%d [3]", 21+metric), r.route())
	}
	own := r.advertise(1, lsa.AreaPrefix{Prefix: p("2001:db8:f::/56"), Metric: 2})
	lan := spf.Interface{ID: 7, Name: "lan", Prefixes: []lsa.AreaPrefix{{Prefix: p("2001:db8:f::/56")}}}
	uplink := spf.Interface{ID: 2, Neighbors: []spf.Neighbor{{RouterID: 2, Addr: netip.MustParseAddr("fe80::2")}}}
	r.SetInterfaces([]spf.Interface{lan, uplink})
	r.Calculate()
	route, _ := r.Table().Get(target)
	assert.Equal(t, []spf.NextHop{{Addr: forwarder, InterfaceID: 7, Interface: "lan"}}, route.NextHops)
	assert.False(t, route.Attached)

	mine := lan
	mine.Addrs = []netip.Addr{forwarder}
	r.SetInterfaces([]spf.Interface{mine, uplink})
	assert.Equal(t, "none", r.route(), "it is our own address")
	r.SetInterfaces([]spf.Interface{lan, uplink})
	r.put(own.WithAge(lsa.MaxAge))
	assert.Equal(t, "none", r.route())
}

// The cases are RFC 3101 §2.5.
func TestNSSA(t *testing.T) {
	r, forwarder := newRig(t), netip.MustParseAddr("2001:db8:f::9")
	r.star(1, forwarding|lsa.OptionN, spoke{2, 10, lsa.RouterE}, spoke{3, 10, 0})
	r.in(1, 3, 0, &lsa.NSSA{Prefix: target})
	assert.Equal(t, "none", r.route(), "its router lacks the E-bit")
	r.in(1, 2, 0, &lsa.NSSA{Prefix: target, Flags: lsa.ExternalE, Metric: 7, ForwardingAddr: forwarder})
	r.in(1, 2, 1, &lsa.NSSA{Prefix: netip.MustParsePrefix("::/0")})
	covering := &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 3}, Prefixes: []lsa.AreaPrefix{{Prefix: netip.PrefixFrom(forwarder, 128)}}}
	inside := r.in(1, 3, 0, covering)
	assert.Equal(t, "nssa-2 7/10 [3]", r.route())
	assert.Equal(t, 3, r.Table().Len())

	r.star(0, normal, spoke{3, 20, lsa.RouterE})
	r.in(0, 3, 0, &lsa.External{Prefix: target, ForwardingAddr: forwarder})
	assert.Equal(t, "nssa-2 7/10 [3]", r.route(), "an AS-External-LSA cannot forward into an NSSA")
	assert.Equal(t, 2, r.Table().Len(), "a border router ignores a default without the P-bit")

	r.db.Store(lsdb.Area(1)).Remove(inside.Key())
	r.in(0, 3, 0, covering)
	assert.Equal(t, "external-1 0/20 [3]", r.route(), "and an NSSA-LSA cannot forward out of it")
}

func randomOutsideLSA(r *rand.Rand) lsa.Body {
	prefix := netip.MustParsePrefix(fmt.Sprintf("2001:db8:%x::/%d", r.IntN(12), []int{48, 48, 44, 0}[r.IntN(4)])).Masked()
	external := lsa.External{Prefix: prefix, Flags: lsa.ExternalFlags(r.IntN(2)) * lsa.ExternalE, Metric: r.Uint32N(3), Tag: r.Uint32N(2), Options: lsa.PrefixOptions(r.IntN(2)) * lsa.PrefixP}
	if r.IntN(2) == 0 {
		external.ForwardingAddr = netip.MustParseAddr(fmt.Sprintf("2001:db8:%x::1", r.IntN(12)))
	}
	return []lsa.Body{
		&lsa.InterAreaPrefix{Prefix: prefix, Metric: r.Uint32N(3)}, &lsa.InterAreaRouter{Destination: lsa.RouterID(1 + r.IntN(7)), Metric: r.Uint32N(3)},
		&external, &external, (*lsa.NSSA)(&external),
	}[r.IntN(5)]
}

func TestNoRouteDependsOnHistory(t *testing.T) {
	kinds := map[spf.RouteType]int{}
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := newRig(t)
		read := map[netip.Prefix]spf.Route{}
		for step := range 500 {
			area := lsa.AreaID(random.IntN(1 + int(seed%3)))
			key, body := randomLSA(random)
			if router, ok := body.(*lsa.Router); ok {
				router.Flags = lsa.RouterFlags(random.IntN(8) | random.IntN(4))
				router.Options |= lsa.OptionE
				if area == 2 {
					router.Options ^= lsa.OptionE | lsa.OptionN
				}
				for i := range router.Links {
					if area == 0 && router.Links[i].Type == lsa.LinkPointToPoint && random.IntN(8) == 0 {
						router.Links[i].Type = lsa.LinkVirtual
					}
				}
			}
			if random.IntN(2) == 0 {
				body = randomOutsideLSA(random)
			}
			l := r.in(area, key.AdvRouter, key.ID, body)
			if random.IntN(8) == 0 {
				domain, _ := lsdb.Link(area, 1).For(l.Key().Type)
				r.db.Store(domain).Remove(l.Key())
			}
			alternative := seed >= 150 && step/7%2 == 0
			r.SetAlternativeBorder(alternative)
			limit := random.IntN(3)
			if step%7 == 0 {
				limit = 1000
			}
			if random.IntN(2) == 0 || limit == 1000 {
				r.Start()
			}
			r.Continue(limit)
			routes, withdrawn := r.AppendChanges(nil, nil, limit)
			for _, route := range routes {
				read[route.Prefix] = route
				kinds[route.Type]++
			}
			for _, prefix := range withdrawn {
				delete(read, prefix)
			}
			if limit == 1000 {
				fresh := spf.New(&r.db, 1)
				fresh.SetAlternativeBorder(alternative)
				fresh.Calculate()
				fresh.Close()
				require.Equal(t, byPrefix(fresh.Table()), byPrefix(r.Table()), "seed %d step %d", seed, step)
				require.Equal(t, byPrefix(r.Table()), read, "seed %d step %d", seed, step)
			}
		}
	}
	require.Len(t, kinds, 6, "every type of route must have come up")
}

func TestChangedPrefixEvaluatesOnlyTheExternalsThatForwardThroughIt(t *testing.T) {
	r := newRig(t)
	r.star(0, normal, spoke{2, 10, lsa.RouterE})
	covering := []lsa.AreaPrefix{{Prefix: netip.MustParsePrefix("2001:db8:f0::/48")}, {Prefix: netip.MustParsePrefix("2001:db8:f1::/48")}}
	r.advertise(2, covering...)
	for i := range 1000 {
		r.in(0, 2, lsa.ID(i), &lsa.External{
			Prefix: netip.MustParsePrefix(fmt.Sprintf("2001:db8:e:%x::/64", i)), ForwardingAddr: covering[min(i/10, 1)].Prefix.Addr().Next(),
		})
	}
	r.Calculate()
	r.AppendChanges(nil, nil, 2000)
	covering[0].Metric++
	r.advertise(2, covering...)
	r.Start()
	assert.True(t, r.Continue(2+10))
	assert.Equal(t, 1+10, r.Unreported())
}

func TestAlternativeBorderRuleMovesExternalsToo(t *testing.T) {
	r := newRig(t)
	r.star(0, normal)
	r.star(1, normal, spoke{2, 10, lsa.RouterB})
	r.in(1, 2, 0, &lsa.InterAreaRouter{Destination: 9, Metric: 5})
	r.in(1, 9, 0, &lsa.External{Prefix: target})
	assert.Equal(t, "none", r.route(), "a border router takes only the backbone's summaries")
	r.SetAlternativeBorder(true)
	assert.Equal(t, "external-1 0/15 [2]", r.route())
}

// Otherwise two border routers would echo each other's options for ever.
func TestOptionsOfABoundaryRouterAreThoseOfTheSummaryThatIsUsed(t *testing.T) {
	r := newRig(t)
	r.star(0, normal, spoke{2, 10, lsa.RouterB}, spoke{3, 10, lsa.RouterB})
	r.in(0, 2, 9, &lsa.InterAreaRouter{Options: normal, Metric: 1, Destination: 9})
	r.in(0, 3, 9, &lsa.InterAreaRouter{Options: normal | lsa.OptionDC, Metric: 2, Destination: 9})
	r.Calculate()
	require.Len(t, r.Boundaries(), 1)
	assert.Equal(t, normal, r.Boundaries()[0].Options)
}
