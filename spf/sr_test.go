package spf_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

func newSRRig(t testing.TB) *rig {
	r := newRig(t)
	r.SetSegmentRouting(spf.SegmentRouting{MPLS: true, SRv6: true})
	return r
}

func (r *rig) srgb(id lsa.RouterID, first lsa.Label, size uint32) lsa.LSA {
	tlvs, err := lsa.SRCapabilities{Algorithms: []lsa.Algorithm{lsa.AlgorithmSPF}, SRGB: lsa.LabelBlock{{First: first, Size: size}}, SRv6: true}.TLVs()
	require.NoError(r, err)
	return r.install(id, 0, &lsa.RouterInformation{Scope: lsa.ScopeArea, Others: tlvs})
}

func withSID(prefix netip.Prefix, index uint32, flags lsa.PrefixSIDFlags) lsa.EPrefix {
	return lsa.EPrefix{Prefix: prefix, PrefixAttributes: lsa.PrefixAttributes{SIDs: []lsa.PrefixSID{{Flags: flags, Value: index}}}}
}

// sid advertises a prefix as sparse mode does, and returns the extended LSA.
func (r *rig) sid(from lsa.RouterID, prefix netip.Prefix, index uint32, flags lsa.PrefixSIDFlags) lsa.LSA {
	r.advertise(from, lsa.AreaPrefix{Prefix: prefix})
	return r.install(from, 0, &lsa.EIntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeERouter, AdvRouter: from}, Prefixes: []lsa.EPrefix{withSID(prefix, index, flags)}})
}

func hopLabels(hops []spf.NextHop) (s string) {
	for _, hop := range hops {
		s += fmt.Sprintf(" %d%v", hop.RouterID, hop.Labels)
	}
	return s
}

// labels returns the next hops of a route, and then the label table.
func (r *rig) labels(prefix netip.Prefix) string {
	r.Calculate()
	route, _ := r.Table().Get(prefix)
	s := "route" + hopLabels(route.NextHops)
	for _, entry := range r.LabelRoutes() {
		s += fmt.Sprintf(", %d%s", entry.Label, hopLabels(entry.NextHops))
		if entry.Local {
			s += " local"
		}
		if entry.Unlabeled {
			s += " unlabeled"
		}
	}
	return s
}

func TestTheLastHopsFlagsDecideItsLabel(t *testing.T) {
	r := newSRRig(t)
	r.line(10, 1, 2)
	r.srgb(1, 1000, 100)
	r.srgb(2, 2000, 100)
	for flags, want := range map[lsa.PrefixSIDFlags]string{
		0:                                "route 2[], 1007 2[]",
		lsa.PrefixSIDE:                   "route 2[], 1007 2[]",
		lsa.PrefixSIDNP:                  "route 2[2007], 1007 2[2007]",
		lsa.PrefixSIDNP | lsa.PrefixSIDE: "route 2[2], 1007 2[2]",
		lsa.PrefixSIDL:                   "route 2[]",
	} {
		r.sid(2, target, 7, flags)
		assert.Equal(t, want, r.labels(target), "flags %v", flags)
	}
}

func TestIPv4HasItsOwnExplicitNull(t *testing.T) {
	r := &rig{TB: t}
	r.db.Family = lsa.IPv4Unicast
	r.Calculator = spf.New(&r.db, 1)
	r.SetSegmentRouting(spf.SegmentRouting{MPLS: true})
	r.SetFormat(spf.FormatExtended)
	loopback := netip.MustParsePrefix("192.0.2.2/32")
	for _, id := range []lsa.RouterID{1, 2} {
		r.install(id, 0, &lsa.ERouter{Options: lsa.OptionR, Links: []lsa.ERouterLink{{RouterLink: to(id, 3-id, 10)}}})
		r.srgb(id, 1000, 100)
	}
	r.install(2, 1, &lsa.ELink{Addr: netip.MustParseAddr("198.51.100.2")})
	r.sid(2, loopback, 7, lsa.PrefixSIDNP|lsa.PrefixSIDE)
	r.Calculate()
	route, _ := r.Route(loopback)
	assert.Equal(t, "192.0.2.2/32 intra-area metric 10 via 198.51.100.2 on interface 2 labels [0]", route.String())
}

func TestLabelsFollowEachNeighborsSRGB(t *testing.T) {
	r := newRig(t)
	r.router(1, to(1, 2, 10), to(1, 3, 10))
	r.router(2, to(2, 1, 10), to(2, 4, 10))
	r.router(3, to(3, 1, 10), to(3, 4, 10))
	r.router(4, to(4, 2, 10), to(4, 3, 10))
	for id := lsa.RouterID(1); id <= 4; id++ {
		r.srgb(id, lsa.Label(1000*id), 100)
	}
	r.sid(4, target, 7, 0)
	assert.Equal(t, "route 2[] 3[]", r.labels(target), "off by default")
	r.SetSegmentRouting(spf.SegmentRouting{MPLS: true})
	assert.Equal(t, "route 2[2007] 3[3007], 1007 2[2007] 3[3007]", r.labels(target))
	route, _ := r.Route(target)
	text, err := json.Marshal(route.NextHops[0])
	require.NoError(t, err)
	assert.JSONEq(t, `{"router-id":"0.0.0.2","interface-id":2,"labels":[2007]}`, string(text))
	var hop spf.NextHop
	require.NoError(t, json.Unmarshal(text, &hop))
	assert.Equal(t, route.NextHops[0], hop)

	r.srgb(3, 5000, 100)
	assert.Equal(t, "route 2[2007] 3[5007], 1007 2[2007] 3[5007]", r.labels(target))
	r.srgb(3, 5000, 7)
	assert.Equal(t, "route 2[2007] 3[], 1007 2[2007]", r.labels(target), "the index is outside one SRGB")
	r.srgb(2, 10, 100)
	assert.Equal(t, "route 2[] 3[], 1007 2[] 3[] unlabeled", r.labels(target), "the other has reserved labels")
	r.srgb(2, 2000, 100)
	r.srgb(1, 1000, 7)
	assert.Equal(t, "route 2[2007] 3[]", r.labels(target), "the index is outside our own SRGB")
	r.srgb(1, 1000, 100)
	r.put(r.srgb(4, 4000, 100).WithAge(lsa.MaxAge))
	assert.Equal(t, "route 2[] 3[]", r.labels(target), "the SID's router has no algorithm")
	r.srgb(4, 4000, 100)
	r.Calculate()
	entries, _ := r.AppendLabelChanges(nil, nil)
	assert.Len(t, entries, 1)
	r.RepeatVia(2)
	r.Calculate()
	again, _ := r.AppendLabelChanges(nil, nil)
	assert.Equal(t, entries, again)

	r.SetSegmentRouting(spf.SegmentRouting{})
	assert.Equal(t, "route 2[] 3[]", r.labels(target))
	_, withdrawn := r.AppendLabelChanges(nil, nil)
	assert.Equal(t, []lsa.Label{1007}, withdrawn)
}

func TestConflictingSIDsAreResolvedAndReported(t *testing.T) {
	r := newSRRig(t)
	r.line(10, 1, 2, 3, 4)
	for id := lsa.RouterID(1); id <= 4; id++ {
		r.srgb(id, 1000, 100)
	}
	shorter := netip.MustParsePrefix("2001:db9::/48") // RFC 8660 §2.5.1 compares the length first
	r.sid(3, target, 7, 0)
	assert.Equal(t, "route 2[1007], 1007 2[1007]", r.labels(target))
	winner := r.sid(4, shorter, 7, 0)
	assert.Equal(t, "route 2[], 1007 2[1007]", r.labels(target))
	assert.Equal(t, shorter, r.LabelRoutes()[0].Prefix)
	assert.Equal(t, []spf.SIDConflict{{Prefix: target, Index: 7, Winner: shorter}}, r.SIDConflicts())
	_, propagated := r.PrefixSID(target)
	assert.False(t, propagated)

	r.put(winner.WithAge(lsa.MaxAge))
	assert.Equal(t, "route 2[1007], 1007 2[1007]", r.labels(target))
	r.sid(4, target, 7, 0)
	assert.Equal(t, "route 2[1007], 1007 2[1007]", r.labels(target), "anycast is no conflict")
	assert.Empty(t, r.SIDConflicts())
	r.sid(4, target, 8, 0)
	assert.Equal(t, "route 2[]", r.labels(target))
	assert.Equal(t, []spf.SIDConflict{{Prefix: target, Index: 7, OtherIndex: 8}}, r.SIDConflicts())
}

func TestSIDsOfOwnAndOtherAreasPrefixes(t *testing.T) {
	r := newSRRig(t)
	r.install(1, 0, &lsa.Router{Options: forwarding | lsa.OptionE, Links: []lsa.RouterLink{to(1, 2, 10)}})
	r.install(2, 0, &lsa.Router{Flags: lsa.RouterB | lsa.RouterE, Options: forwarding, Links: []lsa.RouterLink{to(2, 1, 10)}})
	r.srgb(1, 1000, 100)
	r.srgb(2, 2000, 100)
	own, behind := netip.MustParsePrefix("2001:db8:1::1/128"), netip.MustParsePrefix("2001:db8:e::/48")
	r.sid(1, own, 1, 0)
	r.install(2, 0, &lsa.EInterAreaPrefix{EPrefix: withSID(target, 7, lsa.PrefixSIDNP|lsa.PrefixSIDE)})
	assert.Equal(t, "route, 1001 local", r.labels(target), "in sparse mode an extended LSA gives no route")
	r.install(2, 0, &lsa.InterAreaPrefix{Prefix: target})
	r.install(2, 0, &lsa.External{Prefix: behind, ForwardingAddr: target.Addr().Next()})
	assert.Equal(t, "route 2[2], 1001 local, 1007 2[2]", r.labels(target))
	assert.Contains(t, r.labels(behind), "route 2[],", "the forwarding address lends no label")
	r.install(2, 0, &lsa.EExternal{EPrefix: withSID(behind, 9, lsa.PrefixSIDNP)})
	assert.Contains(t, r.labels(behind), "route 2[2009],")

	for prefix, want := range map[netip.Prefix]lsa.PrefixSID{own: {Value: 1}, target: {Flags: lsa.PrefixSIDNP, Value: 7}} {
		sid, ok := r.PrefixSID(prefix)
		assert.True(t, ok)
		assert.Equal(t, want, sid)
	}
}

func TestLocatorsAreRoutedUnlessAPlainPrefixIs(t *testing.T) {
	r := newRig(t)
	r.install(1, 0, &lsa.Router{Options: forwarding | lsa.OptionE, Links: []lsa.RouterLink{to(1, 2, 10), to(1, 3, 10)}})
	r.install(2, 0, &lsa.Router{Flags: lsa.RouterB | lsa.RouterE, Options: forwarding, Links: []lsa.RouterLink{to(2, 1, 10)}})
	r.router(3, to(3, 1, 10))
	locator := lsa.Locator{RouteType: lsa.LocatorExternal2, Prefix: target, Metric: 5, EndSIDs: []lsa.EndSID{{Behavior: lsa.BehaviorEnd, SID: target.Addr()}}}
	advertise := func(from lsa.RouterID, id lsa.ID, scope lsa.Scope) {
		r.install(from, id, &lsa.SRv6Locator{Scope: scope, Locators: []lsa.Locator{locator}})
	}
	advertise(2, 0, lsa.ScopeAS)
	assert.Equal(t, "none", r.way(), "off by default")
	r.SetSegmentRouting(spf.SegmentRouting{SRv6: true})
	assert.Equal(t, "10 [2]", r.way())
	locator.RouteType = lsa.LocatorInterArea
	advertise(2, 0, lsa.ScopeArea)
	assert.Equal(t, "15 [2]", r.way())
	r.install(2, 0, &lsa.InterAreaPrefix{Prefix: target, Metric: 30})
	assert.Equal(t, "40 [2]", r.way(), "the plain prefix is preferred, whatever it costs")
	got, _ := r.Locator(target)
	assert.Equal(t, locator, got)

	locator.RouteType = lsa.LocatorIntraArea
	locator.Algorithm = 128
	advertise(3, 2, lsa.ScopeArea)
	assert.Equal(t, "40 [2]", r.way(), "a Flexible Algorithm is not calculated")
	locator.Algorithm = 0
	advertise(3, 2, lsa.ScopeArea)
	assert.Equal(t, "15 [3]", r.way())
	locator.Metric = 50
	advertise(3, 1, lsa.ScopeArea)
	assert.Equal(t, "60 [3]", r.way(), "the lowest Link State ID counts")
	got, _ = r.Locator(target)
	assert.Equal(t, locator, got)
	r.SetSegmentRouting(spf.SegmentRouting{})
	assert.Equal(t, "40 [2]", r.way())
}

// After any changes, the routes with their backups, the conflicts and what a reader of the label changes holds are those
// of a new calculator.
func TestLabelsFollowRandomChanges(t *testing.T) {
	for seed := range uint64(*backupSeeds) {
		random := rand.New(rand.NewPCG(seed, 0))
		r := newSRRig(t)
		reroute := spf.FastReroute{Method: spf.RepairMethod(seed % 3), ProtectNode: seed%2 == 0}
		r.SetFastReroute(reroute)
		held := map[lsa.Label]spf.LabelRoute{}
		for range 150 {
			id := lsa.RouterID(1 + random.IntN(5))
			prefix := netip.PrefixFrom(target.Addr(), 60+random.IntN(4))
			var l lsa.LSA
			switch random.IntN(5) {
			case 0:
				var links []lsa.RouterLink
				for far := lsa.RouterID(1); far <= 5; far++ {
					if far != id && random.IntN(4) > 0 {
						links = append(links, to(id, far, uint16(1+random.IntN(3))))
					}
				}
				r.router(id, links...)
			case 1:
				l = r.srgb(id, lsa.Label(100+random.IntN(3)), uint32(2+random.IntN(3)))
			case 2:
				l = r.install(id, 0, &lsa.SRv6Locator{Scope: lsa.ScopeArea, Locators: []lsa.Locator{{RouteType: lsa.LocatorIntraArea, Prefix: prefix}}})
			default:
				l = r.sid(id, prefix, uint32(random.IntN(4)), lsa.PrefixSIDNP*lsa.PrefixSIDFlags(random.IntN(2)))
			}
			if !l.IsZero() && random.IntN(6) == 0 {
				r.put(l.WithAge(lsa.MaxAge))
			}
			if random.IntN(2) == 0 {
				continue
			}
			r.Calculate()
			entries, withdrawn := r.AppendLabelChanges(nil, nil)
			for _, label := range withdrawn {
				require.Contains(t, held, label)
				delete(held, label)
			}
			for _, entry := range entries {
				held[entry.Label] = entry
			}
			fresh := spf.New(&r.db, 1)
			fresh.SetSegmentRouting(spf.SegmentRouting{MPLS: true, SRv6: true})
			fresh.SetFastReroute(reroute)
			fresh.Calculate()
			fresh.Close()
			require.Equal(t, slices.Collect(fresh.Table().All()), slices.Collect(r.Table().All()), "seed %d", seed)
			require.Equal(t, fresh.SIDConflicts(), r.SIDConflicts(), "seed %d", seed)
			require.ElementsMatch(t, fresh.LabelRoutes(), slices.Collect(maps.Values(held)), "seed %d", seed)
		}
	}
}
