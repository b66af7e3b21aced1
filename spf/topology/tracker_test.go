package topology_test

import (
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

var trackerSeeds = flag.Int("tracker.seeds", 20, "how many histories of an LSDB a tracker follows")

type heldName struct {
	domain lsdb.Domain
	key    lsa.Key
}

type heldLSAs map[heldName]lsa.LSA

func (h heldLSAs) all(yield func(lsdb.Domain, lsa.LSA) bool) {
	for name, l := range h {
		if !yield(name.domain, l) {
			return
		}
	}
}

// An lsaDealer makes LSAs from so few routers, interfaces and prefixes that they often agree, and often conflict.
type lsaDealer struct {
	*rand.Rand
	t              *testing.T
	routers, areas int
	extendedShare  float64
}

func oneOf[T any](d lsaDealer, choices ...T) T { return choices[d.IntN(len(choices))] }

func several[T any](d lsaDealer, most int, build func() T) (items []T) {
	for range d.IntN(most + 1) {
		items = append(items, build())
	}
	return items
}

func (d lsaDealer) rarely() bool { return d.IntN(12) == 0 }

func (d lsaDealer) router() lsa.RouterID {
	if d.IntN(40) == 0 {
		return oneOf[lsa.RouterID](d, 0, 99)
	}
	return lsa.RouterID(1 + d.IntN(d.routers))
}

func (d lsaDealer) prefix() netip.Prefix {
	return prefix(oneOf(d, "2001:db8:1::/48", "2001:db8:2::/48", "2001:db8::1/128"))
}

func (d lsaDealer) link() lsa.RouterLink {
	l := lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: oneOf[uint16](d, 1, 2), NeighborRouterID: d.router()}
	switch d.IntN(8) {
	case 0:
		l.Type = lsa.LinkVirtual
	case 1, 2:
		l.Type = lsa.LinkTransit
		l.NeighborRouterID = oneOf[lsa.RouterID](d, 1, 2)
	}
	if d.rarely() {
		l.InterfaceID = oneOf[lsa.InterfaceID](d, 0, 1)
		l.NeighborInterfaceID = oneOf[lsa.InterfaceID](d, 0, 1)
	}
	return l
}

func (d lsaDealer) external() *lsa.External {
	return &lsa.External{Flags: oneOf(d, 0, lsa.ExternalE), Prefix: d.prefix(), Metric: d.Uint32N(2), Tag: d.Uint32N(2)}
}

func (d lsaDealer) locators(scope lsa.Scope, types ...lsa.LocatorType) lsa.Body {
	return &lsa.SRv6Locator{Scope: scope, Locators: several(d, 2, func() lsa.Locator {
		return lsa.Locator{RouteType: oneOf(d, types...), Prefix: d.prefix(), Metric: d.Uint32N(2)}
	})}
}

func (d lsaDealer) body(router lsa.RouterID) lsa.Body {
	switch d.IntN(16) {
	case 0, 1:
		return &lsa.Network{Routers: append(several(d, 2*d.routers, d.router), router)}
	case 2, 3:
		referenced := lsa.Key{Type: oneOf(d, lsa.TypeRouter, lsa.TypeNetwork), AdvRouter: oneOf(d, router, router, d.router())}
		return &lsa.IntraAreaPrefix{Referenced: referenced, Prefixes: several(d, 3, func() lsa.AreaPrefix {
			return lsa.AreaPrefix{Prefix: d.prefix(), Metric: oneOf[uint16](d, 1, 2), Options: oneOf(d, 0, lsa.PrefixN)}
		})}
	case 4:
		return oneOf[lsa.Body](d, &lsa.InterAreaPrefix{Prefix: d.prefix(), Metric: d.Uint32N(2)}, (*lsa.NSSA)(d.external()))
	case 5:
		return oneOf[lsa.Body](d, &lsa.InterAreaRouter{Destination: d.router()}, &lsa.Link{Addr: netip.MustParseAddr("fe80::1")})
	case 6:
		return d.external()
	case 7:
		scope := oneOf(d, lsa.ScopeLink, lsa.ScopeArea, lsa.ScopeAS)
		return &lsa.RouterInformation{Scope: scope, Hostname: oneOf(d, "", "a", "b"), Capabilities: oneOf(d, 0, lsa.CanRestartGracefully)}
	case 8:
		link := lsa.TELink{Type: lsa.LinkPointToPoint, NeighborRouterID: d.router(), TE: lsa.TE{Metric: new(d.Uint32N(2))}}
		return oneOf(d, &lsa.IntraAreaTE{Links: []lsa.TELink{link}}, &lsa.IntraAreaTE{RouterAddr: d.prefix().Addr()})
	case 9:
		return oneOf(d, d.locators(lsa.ScopeArea, lsa.LocatorIntraArea, lsa.LocatorInterArea), d.locators(lsa.ScopeAS, lsa.LocatorExternal1))
	}
	options := oneOf(d, forwards, lsa.OptionR, lsa.OptionR, lsa.OptionN|lsa.OptionDC)
	return &lsa.Router{Flags: oneOf(d, 0, lsa.RouterB), Options: options, Links: several(d, 7, d.link)}
}

func (d lsaDealer) lsa() (heldName, lsa.LSA) {
	header := lsa.Header{AdvRouter: d.router(), ID: oneOf[lsa.ID](d, 0, 0, 0, 1)}
	body := d.body(header.AdvRouter)
	if d.Float64() < d.extendedShare {
		body = lsaview.Extend(body, lsa.IPv6Unicast, lsaview.Attributes{
			Link: func(lsa.RouterLink) lsa.LinkAttributes {
				return lsa.LinkAttributes{EndXSIDs: several(d, 1, func() lsa.EndXSID { return lsa.EndXSID{SID: d.prefix().Addr()} })}
			},
			Prefix: func(netip.Prefix) lsa.PrefixAttributes {
				return lsa.PrefixAttributes{SIDs: several(d, 2, func() lsa.PrefixSID { return lsa.PrefixSID{Value: d.Uint32N(2)} })}
			},
		})
	}
	if d.IntN(30) == 0 {
		body = &lsa.Unknown{LSType: body.Type(), Data: []byte{1, 2}} // malformed
	}
	l, err := lsa.New(header, body)
	require.NoError(d.t, err)
	domain, _ := lsdb.Link(lsa.AreaID(d.IntN(d.areas)), 1).For(l.Key().Type)
	return heldName{domain, l.Key()}, l
}

// change installs or removes one LSA, or removes all of one format.
func (d lsaDealer) change(held heldLSAs, tracker *topology.Tracker) {
	name, l := d.lsa()
	gone := []heldName{name}
	switch {
	case d.IntN(300) == 0:
		extended := d.IntN(3) == 0
		gone = slices.DeleteFunc(slices.Collect(maps.Keys(held)), func(each heldName) bool { return each.key.Type.Extended() != extended })
	case d.IntN(4) > 0:
		held[name] = l
		tracker.Set(name.domain, name.key, l)
		return
	}
	flushed := d.IntN(2) == 0
	for _, each := range gone {
		var last lsa.LSA
		if flushed && !held[each].IsZero() {
			last = held[each].WithAge(lsa.MaxAge)
		}
		delete(held, each)
		tracker.Set(each.domain, each.key, last)
	}
}

func TestTrackerEqualsAFullRebuild(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(*trackerSeeds) {
		d := lsaDealer{Rand: rand.New(rand.NewPCG(seed, 1)), t: t, routers: 3 + int(seed%6), areas: 1 + int(seed%2)}
		d.extendedShare = [...]float64{0, 1, 0.5, 0.97, 0.9}[seed%5]
		observer := oneOf[lsa.RouterID](d, 0, 1, 3, 3)
		held := heldLSAs{}
		for range d.IntN(40) {
			name, l := d.lsa()
			held[name] = l
		}
		tracker := topology.NewTracker(lsa.IPv6Unicast, held.all, observer, topology.Filter{})
		before := topology.FromLSAs(lsa.IPv6Unicast, held.all, observer)
		for step := range 150 {
			for range oneOf(d, 1, 1, 2, 12) {
				d.change(held, tracker)
			}
			if d.IntN(4) == 0 {
				requireSameTopology(t, before, tracker.Topology(), "seed %d before step %d", seed, step)
			}
			after := topology.FromLSAs(lsa.IPv6Unicast, held.all, observer)
			changes := tracker.Changes()
			require.Equal(t, topology.Diff(before, after), changes, "seed %d step %d", seed, step)
			for _, c := range changes {
				seen[fmt.Sprintf("%T to %T", c.Old, c.New)]++
			}
			before = after
		}
	}
	assert.Len(t, seen, 10*3-1, "each kind comes, goes and changes, but a segment has nothing that could change: %v", seen)
}

// requireSameTopology also compares what the questions are answered from.
func requireSameTopology(t *testing.T, want, got *topology.Topology, message ...any) {
	if !reflect.DeepEqual(want, got) {
		require.Equal(t, want, got, message...)
	}
}

func TestFilterLeavesOutOnlyWhatItNames(t *testing.T) {
	ofTypes := func(types ...spf.RouteType) func(topology.Element) bool {
		return func(e topology.Element) bool {
			p, isPrefix := e.(topology.Prefix)
			sid, isSID := e.(topology.PrefixSID)
			return isPrefix && slices.Contains(types, p.Type) || isSID && slices.Contains(types, sid.Type)
		}
	}
	for name, c := range map[string]struct {
		filter  topology.Filter
		leftOut func(topology.Element) bool
	}{
		"intra-area": {topology.Filter{NoIntraAreaPrefixes: true}, ofTypes(spf.IntraArea)},
		"inter-area": {topology.Filter{NoInterAreaPrefixes: true}, ofTypes(spf.InterArea)},
		"external":   {topology.Filter{NoExternalPrefixes: true}, ofTypes(spf.External1, spf.External2, spf.NSSA1, spf.NSSA2)},
		"attributes": {topology.Filter{NoAttributes: true}, func(e topology.Element) bool {
			switch e.(type) {
			case topology.RouterAttributes, topology.LinkAttributes, topology.PrefixSID, topology.Locator:
				return true
			}
			return false
		}},
	} {
		d := lsaDealer{Rand: rand.New(rand.NewPCG(1, 2)), t: t, routers: 4, areas: 2, extendedShare: 1}
		held, leftOut := heldLSAs{}, 0
		tracker := topology.NewTracker(lsa.IPv6Unicast, held.all, 1, c.filter)
		for range 30 {
			for range 20 {
				d.change(held, tracker)
			}
			tracker.Changes()
			whole := slices.Collect(topology.FromLSAs(lsa.IPv6Unicast, held.all, 1).All())
			want := slices.DeleteFunc(slices.Clone(whole), c.leftOut)
			leftOut += len(whole) - len(want)
			require.Equal(t, lines(want), lines(slices.Collect(tracker.Topology().All())), name)
		}
		assert.Positive(t, leftOut, name)
	}
}
