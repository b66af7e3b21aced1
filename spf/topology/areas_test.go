package topology_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// An areaSample is a seeded network with areas of every type, ranges, externals, and often one area behind virtual links.
type areaSample struct {
	sample
	abrs      []*ospftest.Router
	isVirtual bool
	// hides says that it also has what LSAs show only in part: filters, hidden ranges and type 7 ranges.
	hides bool
}

var linkSubnets = prefix("2001:db8:1::/48")

func (s *areaSample) sometimes(n int) bool { return s.random.IntN(n) == 0 }

func newAreaSample(t *testing.T, seed uint64, hides bool) *areaSample {
	s := &areaSample{sample: sample{ospftest.New(t), rand.New(rand.NewPCG(seed, 13))}, hides: hides}
	s.SetSeed(seed)
	s.isVirtual = s.sometimes(2)
	backbone := s.addArea(0, ospfv3.NormalArea, nil, 3+s.random.IntN(2))
	for id := range ospfv3.AreaID(2) {
		borders := slices.Clone(backbone)
		s.random.Shuffle(len(borders), func(i, j int) { borders[i], borders[j] = borders[j], borders[i] })
		borders = borders[:pick(s.sample, []int{1, 2, 2, 3})]
		if id > 0 || !s.isVirtual {
			s.addArea(id+1, pick(s.sample, []ospfv3.AreaType{ospfv3.NormalArea, ospfv3.StubArea, ospfv3.NSSA, ospfv3.NSSA}), borders, 2+s.random.IntN(2))
			continue
		}
		far := s.addArea(1, ospfv3.NormalArea, borders, 2)[0]
		s.addArea(3, pick(s.sample, []ospfv3.AreaType{ospfv3.NormalArea, ospfv3.NSSA}), []*ospftest.Router{far, backbone[0]}[:1+s.random.IntN(2)], 1)
		for _, near := range borders {
			for _, ends := range [][2]*ospftest.Router{{near, far}, {far, near}} {
				ends[0].ConfigureArea(1, func(a *ospfv3.Area) {
					a.VirtualLinks = append(a.VirtualLinks, ospfv3.VirtualLink{RouterID: ends[1].ID()})
				})
			}
		}
	}
	return s
}

// addArea returns the area's new routers.
func (s *areaSample) addArea(id ospfv3.AreaID, kind ospfv3.AreaType, borders []*ospftest.Router, size int) (added []*ospftest.Router) {
	s.SetAreaType(id, kind)
	for n := range size {
		added = append(added, s.AddRouter(fmt.Sprintf("r%d-%d", id, n)))
	}
	all := slices.Concat(added, borders)
	linked := map[[2]int]bool{}
	for n := 1; n < len(all)+s.random.IntN(3); n++ {
		a := min(n, len(all)-1)
		b := s.random.IntN(a)
		l := s.AddParallelLink(fmt.Sprintf("link%d-%d", id, n), all[a].Name(), all[b].Name()).SetArea(id)
		l.SetCost(pick(s.sample, []uint16{10, 10, 20, 50}))
		if linked[[2]int{a, b}] { // so that its subnet can be told from that of the first
			l.SetCost(uint16(10 + n))
		}
		linked[[2]int{a, b}] = true
		if s.sometimes(3) {
			l.AddPrefix(prefix(fmt.Sprintf("2001:db8:1:%d%d::/64", id, n)))
		}
	}
	if len(all) > 2 && s.sometimes(3) {
		s.AddSegment(fmt.Sprint("lan", id), all[0].Name(), all[1].Name(), all[len(all)-1].Name()).SetArea(id).SetCost(20)
	}
	for n, r := range added {
		r.AddPrefix(prefix(fmt.Sprintf("2001:db8:a%d:%d::/64", id, n)), 1).SetArea(id)
	}
	for _, r := range all {
		if kind != ospfv3.StubArea && s.sometimes(3) {
			outside := prefix(fmt.Sprintf("2001:db8:e:%d::/64", s.random.IntN(4)))
			r.SetExternals(ospfv3.External{Prefix: outside, Metric: 1 + s.random.Uint32N(30), MetricType: pick(s.sample, []uint8{1, 2}), Tag: 7})
		}
	}
	for _, r := range borders {
		s.configureABR(r, id)
	}
	return added
}

func (s *areaSample) configureABR(r *ospftest.Router, id ospfv3.AreaID) {
	s.abrs = append(s.abrs, r)
	if !s.isVirtual && s.sometimes(4) {
		r.ConfigureArea(0, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8:a0::/48")}} })
	}
	r.ConfigureArea(id, func(a *ospfv3.Area) {
		a.NoSummary = a.Type != ospfv3.NormalArea && s.sometimes(4)
		a.NSSA.AlwaysTranslate = a.Type == ospfv3.NSSA && s.sometimes(5)
		if s.sometimes(2) {
			a.Ranges = []ospfv3.Range{{Prefix: prefix(fmt.Sprintf("2001:db8:a%d::/48", id)), Hidden: s.hides && s.sometimes(3)}}
		}
		if s.hides && s.sometimes(3) {
			a.Import = ospfv3.PrefixRules{{Prefix: prefix("2001:db8::/126"), LE: 128, Deny: true}, {Prefix: prefix("::/0"), LE: 128}}
		}
		if s.hides && a.Type == ospfv3.NSSA {
			a.NSSA.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8:e::/48"), Tag: 9}}
		}
	})
}

// merged is the view of the ABRs together.
func (s *areaSample) merged(t *testing.T) *topology.Topology {
	var views []*topology.Topology
	for _, r := range s.abrs {
		views = append(views, seenBy(r))
	}
	all, err := topology.Merge(views...)
	require.NoError(t, err)
	return all
}

func forEachAreaSample(t *testing.T, count uint64, hides bool, test func(*testing.T, *areaSample)) {
	for seed := range seeds(count) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			s := newAreaSample(t, seed, hides)
			if seed%4 == 3 {
				s.SetExtendedLSAs(ospfv3.ExtendedFull)
			}
			if seed%4 >= 2 {
				s.EnableSRMPLS()
				s.EnableSRv6()
			}
			s.Converge()
			test(t, s)
		})
	}
}

// mayBeNewEndpoint reports whether a topology says that a virtual link moves to an unknown address, and a prefix could be that.
func mayBeNewEndpoint(net *topology.Topology, p netip.Prefix) bool {
	return slices.ContainsFunc(net.Uncertainties(), func(u topology.Uncertainty) bool {
		isLoopbackOf := func(id ospfv3.RouterID) bool { return p == prefix(fmt.Sprintf("2001:db8::%x/128", uint8(id))) }
		return u.Kind == topology.UnknownVirtualLinkAddr && p.IsSingleIP() && (linkSubnets.Contains(p.Addr()) || slices.ContainsFunc(u.Routers, isLoopbackOf))
	})
}

// wrongRoutes compares a router's table in a topology with its real one, labels included. A topology has no discard routes.
func wrongRoutes(t *testing.T, net *topology.Topology, r *ospftest.Router) (wrong []string) {
	table, err := net.Routes(r.ID())
	require.NoError(t, err)
	text := func(route spf.Route) string {
		s := fmt.Sprint(route.Type, route.Metric, route.Type2Metric, route.Tag, route.AreaID)
		for _, h := range route.NextHops {
			if h.RouterID != 0 {
				s += fmt.Sprintf(" %v/%d %v", h.RouterID, h.InterfaceID, h.Labels)
			}
		}
		return s
	}
	for _, c := range topology.DiffRoutes(table, r.Routes()) {
		if text(c.Old) != text(c.New) && !c.New.Discard && !mayBeNewEndpoint(net, c.Prefix) {
			wrong = append(wrong, fmt.Sprintf("%s has %v: %s, not %s", r.Name(), c.Prefix, text(c.New), text(c.Old)))
		}
	}
	return wrong
}

// happen causes up to two faults, and returns them as suppositions.
func (s *areaSample) happen() (faults []topology.Fault) {
	for range 1 + s.random.IntN(2) {
		faults = append(faults, s.fault())
	}
	s.Run(2 * time.Minute) // a deposed translator goes on for 40 s
	s.Converge()
	return faults
}

func (s *areaSample) running() []*ospftest.Router {
	return slices.DeleteFunc(s.Routers(), func(r *ospftest.Router) bool { return !r.Running() })
}

func TestWhatIfAcrossAreasEqualsWhatHappens(t *testing.T) {
	forEachAreaSample(t, 40, false, func(t *testing.T, s *areaSample) {
		now := s.merged(t)
		same, err := now.WhatIf()
		require.NoError(t, err)
		require.Empty(t, topology.Diff(now, same))
		require.Empty(t, same.Uncertainties())

		faults := s.happen()
		then, err := now.WhatIf(faults...)
		require.NoError(t, err)
		for _, r := range s.running() {
			require.Empty(t, wrongRoutes(t, then, r), faults)
			for _, seen := range seenBy(r).Routers {
				require.Contains(t, then.Routers, seen, faults)
			}
		}
		for _, u := range then.Uncertainties() {
			assert.NotContains(t, []topology.UncertaintyKind{topology.UnknownAreas, topology.UnknownTransitArea, topology.Unsettled}, u.Kind)
		}
	})
}

func TestWhatIfIsRightOrSaysThatItCannotKnow(t *testing.T) {
	forEachAreaSample(t, 8, true, func(t *testing.T, s *areaSample) {
		views := map[*ospftest.Router][]*topology.Topology{}
		merged := s.merged(t)
		for _, r := range s.Routers() {
			views[r] = []*topology.Topology{merged, seenBy(r)}
		}
		faults := s.happen()
		for _, r := range s.running() {
			for _, now := range views[r] {
				then, err := now.WhatIf(faults...)
				if now != merged && err != nil {
					require.ErrorIs(t, err, topology.ErrUnknown) // the fault is in another area
					continue
				}
				require.NoError(t, err)
				if len(then.Uncertainties()) == 0 {
					require.Empty(t, wrongRoutes(t, then, r), faults)
				}
			}
		}
	})
}

// twoBorders has the backbone a-b-c and the area 1 b-x-y-c, of which each ABR has a range.
func twoBorders(t *testing.T) (net *ospftest.Network, id func(string) ospfv3.RouterID) {
	net = ospftest.Ring(t, "a", "b", "x", "y", "c")
	for n, l := range [][2]string{{"b", "x"}, {"x", "y"}, {"y", "c"}} {
		net.Link(l[0], l[1]).SetArea(1)
		if n < 2 {
			net.Router(l[1]).AddPrefix(prefix(fmt.Sprintf("2001:db8:a:%d::/64", n)), 1)
		}
	}
	for _, name := range []string{"b", "c"} {
		net.Router(name).ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges = []ospfv3.Range{{Prefix: prefix("2001:db8:a::/48")}} })
	}
	net.Converge()
	return net, func(name string) ospfv3.RouterID { return net.Router(name).ID() }
}

func uncertaintiesOf(t *testing.T, net *topology.Topology, faults ...topology.Fault) string {
	then, err := net.WhatIf(faults...)
	require.NoError(t, err)
	var text string
	for _, u := range then.Uncertainties() {
		text += fmt.Sprint(u.Kind, u.Routers, " ")
	}
	return text
}

func TestUncertaintiesNameTheirRouters(t *testing.T) {
	net, id := twoBorders(t)
	view := func(name string) *topology.Topology {
		net.Converge()
		return net.Router(name).Topology()
	}
	assert.Empty(t, uncertaintiesOf(t, view("b"), topology.LinksDown(id("x"), id("y"))))
	assert.Equal(t, "unknown-areas [10.0.0.2 10.0.0.5] ", uncertaintiesOf(t, view("x"), topology.LinksDown(id("x"), id("y"))))
	assert.Equal(t, "unknown-areas [10.0.0.5] ", uncertaintiesOf(t, view("a"), topology.RouterDown(id("b"))))
	assert.Equal(t, "unknown-abr-behavior [10.0.0.2 10.0.0.5] ", uncertaintiesOf(t, view("b"), topology.RouterDown(id("a"))))

	net.Router("b").ConfigureArea(1, func(a *ospfv3.Area) { a.Ranges[0].Hidden = true })
	assert.Equal(t, "unknown-filters [10.0.0.2] ", uncertaintiesOf(t, view("b"), topology.LinksDown(id("x"), id("y"))))

	for near, far := range map[string]string{"b": "c", "c": "b"} {
		net.Router(near).ConfigureArea(1, func(a *ospfv3.Area) { a.VirtualLinks = []ospfv3.VirtualLink{{RouterID: id(far)}} })
	}
	then, err := view("a").WhatIf(topology.LinksDown(id("a"), id("c")))
	require.NoError(t, err)
	assert.Equal(t, `
the ABRs 10.0.0.2, 10.0.0.5 have areas or settings that are not known; what they advertise from those is taken to stay as it is
the virtual links of 10.0.0.2, 10.0.0.5 cross an area that is not known; they are taken to stay as they are`, lines(then.Uncertainties()))
	_, err = then.BestPath(id("a"), id("c"), topology.PathOptions{})
	assert.ErrorContains(t, err, "a virtual link joins them, and the links of its transit area are not in the topology")
	assert.Equal(t, "unknown-areas [10.0.0.2 10.0.0.5] unknown-transit-area [10.0.0.2 10.0.0.5] ", uncertaintiesOf(t, then), "they last")
}

func TestWhatIfMovesAForwardingAddress(t *testing.T) {
	net := ospftest.Line(t, "a", "b", "asbr")
	net.SetAreaType(1, ospfv3.NSSA)
	first := net.Link("b", "asbr").SetArea(1).AddPrefix(prefix("2001:db8:2::/64"))
	net.AddParallelLink("second", "b", "asbr").SetArea(1).SetCost(30).AddPrefix(prefix("2001:db8:3::/64"))
	asbr := net.Router("asbr").SetLoopback(netip.Addr{}).SetExternals(ospfv3.External{Prefix: prefix("2001:db8:e::/48"), MetricType: 1})
	net.Converge()
	then, err := net.Router("b").Topology().WhatIf(
		topology.InterfaceDown(asbr.ID(), first.End("asbr").InterfaceID()), topology.InterfaceDown(net.Router("b").ID(), first.End("b").InterfaceID()))
	require.NoError(t, err)
	first.SetUp(false)
	net.Converge()
	assert.Empty(t, wrongRoutes(t, then, net.Router("a")))
	assert.Equal(t, "unknown-forwarding-address [10.0.0.3] ", uncertaintiesOf(t, then))
}

func TestAuditFindsWhatARangeSwallows(t *testing.T) {
	net, id := twoBorders(t)
	impacts := net.Router("b").Topology().Audit()
	assert.Equal(t, "[2001:db8:a::/64 2001:db8:a:1::/64]", fmt.Sprint(impactOf(t, impacts, id("x"), id("y")).BlackHoled))
	assert.Empty(t, impactOf(t, impacts, id("b"), id("x")).BlackHoled, "b withdraws its range")

	net.Link("x", "y").SetUp(false)
	net.Converge()
	for _, addr := range []string{"2001:db8:a::1", "2001:db8:a:1::1"} {
		assert.Contains(t, fmt.Sprint(net.Paths("a", netip.MustParseAddr(addr))), ospftest.BlackHole.String())
	}
}

func TestMergeTakesTheNewerAndRefusesTheUnlike(t *testing.T) {
	net, _ := twoBorders(t)
	older := net.Router("b").Topology()
	net.Link("a", "b").SetCost(3)
	net.Converge()
	a, x, whole := net.Router("a").Topology(), net.Router("x").Topology(), net.Router("b").Topology()
	for _, parts := range [][]*topology.Topology{{a, x}, {older, a, x}, {x, a, older}} {
		merged, err := topology.Merge(parts...)
		require.NoError(t, err)
		assert.Empty(t, topology.Diff(whole, merged))
	}
	assert.ErrorContains(t, errorOf(topology.Merge()), "no topology")
	assert.EqualError(t, errorOf(topology.Merge(a, topology.New(snapshotIn(ospfv3.IPv4Unicast), 0))),
		"a topology of ipv4-unicast cannot be merged with one of ipv6-unicast")
	assert.ErrorIs(t, errorOf(topology.Merge(&topology.Topology{Routers: a.Routers})), topology.ErrNoLSAs)
}
