package topology_test

import (
	"net/netip"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A dataPlane has the tables by which the simulated routers forward.
type dataPlane map[lsa.RouterID]forwarder

type forwarder struct {
	ospfv3.SIDTable
	routes *spf.Table
}

func dataPlaneOf(net *ospftest.Network) dataPlane {
	plane := dataPlane{}
	for _, r := range net.Routers() {
		plane[r.ID()] = forwarder{r.SIDs(), r.Routes()}
	}
	return plane
}

// takesOnly reports whether a router's next hops are the first hop of a path, by that interface, and no other.
func takesOnly(hops []spf.NextHop, path topology.Path) bool {
	return len(path) > 0 && len(hops) == 1 && hops[0].InterfaceID == path[0].From.InterfaceID && hops[0].RouterID == path[0].To.RouterID
}

// holdsLabels reports whether a packet with these labels takes exactly the path, and ends without any.
func (d dataPlane) holdsLabels(at lsa.RouterID, labels []lsa.Label, path topology.Path) bool {
	if len(labels) == 0 {
		return len(path) == 0
	}
	n := slices.IndexFunc(d[at].Labels, func(l spf.LabelRoute) bool { return l.Label == labels[0] })
	if n < 0 {
		return false
	}
	entry := d[at].Labels[n]
	if entry.Local {
		return d.holdsLabels(at, labels[1:], path)
	}
	return !entry.Unlabeled && takesOnly(entry.NextHops, path) &&
		d.holdsLabels(path[0].To.RouterID, append(entry.NextHops[0].Labels.Labels(), labels[1:]...), path[1:])
}

func (d dataPlane) holdsSIDs(at lsa.RouterID, sids []netip.Addr, path topology.Path) bool {
	if len(sids) == 0 {
		return len(path) == 0
	}
	route, _ := d[at].routes.Lookup(sids[0])
	hops := route.NextHops
	if n := slices.IndexFunc(d[at].SRv6, func(s ospfv3.LocalSID) bool { return s.SID == sids[0] }); n >= 0 {
		sids = sids[1:]
		if d[at].SRv6[n].Behavior == lsa.BehaviorEnd {
			return d.holdsSIDs(at, sids, path)
		}
		hops = []spf.NextHop{d[at].SRv6[n].NextHop}
	}
	return takesOnly(hops, path) && d.holdsSIDs(path[0].To.RouterID, sids, path[1:])
}

// fewest tries every SID of the network on every stretch of a path.
func fewest[SID any](path topology.Path, sids []SID, holds func(lsa.RouterID, []SID, topology.Path) bool) int {
	counts := []int{0}
	for to := 1; to <= len(path); to++ {
		counts = append(counts, len(path))
		for from := range to {
			if slices.ContainsFunc(sids, func(sid SID) bool { return holds(path[from].From.RouterID, []SID{sid}, path[from:to]) }) {
				counts[to] = min(counts[to], counts[from]+1)
			}
		}
	}
	return counts[len(path)]
}

// checkSegmentLists walks the lists of some paths, most of which are not the shortest.
func (s sample) checkSegmentLists(t *testing.T, net *topology.Topology) {
	plane := dataPlaneOf(s.Network)
	var allLabels []lsa.Label
	var allSIDs []netip.Addr
	for _, f := range plane {
		for _, l := range f.Labels {
			allLabels = append(allLabels, l.Label)
		}
		for _, sid := range f.SRv6 {
			allSIDs = append(allSIDs, sid.SID)
		}
	}
	for range 4 {
		from, to := pick(s, s.Routers()), pick(s, s.Routers())
		paths, err := net.BestPaths(from.ID(), to.ID(), 6, topology.PathOptions{})
		require.NoError(t, err)
		for _, p := range paths {
			labels, err := net.Labels(p.Path)
			require.NoError(t, err)
			require.True(t, plane.holdsLabels(from.ID(), labels, p.Path), "%v for %v", labels, lines(p.Path))
			sids, err := net.SRv6Segments(p.Path)
			require.NoError(t, err)
			require.True(t, plane.holdsSIDs(from.ID(), sids, p.Path), "%v for %v", sids, lines(p.Path))
			for _, walked := range slices.Concat(s.LabelPaths(from.Name(), to.Addr(), labels...), s.SRv6Paths(from.Name(), to.Addr(), sids...)) {
				require.Equal(t, ospftest.Delivered, walked.Outcome)
				require.Len(t, walked.Routers, len(p.Path)+1)
			}
			if len(net.Areas) == 1 {
				require.Len(t, labels, fewest(p.Path, allLabels, plane.holdsLabels))
				require.Len(t, sids, fewest(p.Path, allSIDs, plane.holdsSIDs))
			}
		}
	}
}

func TestSegmentListsHoldPacketsToTheirPaths(t *testing.T) {
	forEachSample(t, seeds(16), func(t *testing.T, s sample) {
		s.EnableSRMPLS()
		s.EnableSRv6()
		for n, r := range s.Routers() {
			r.Configure(func(c *ospfv3.Config) {
				c.Instances[0].SRMPLS.SRGB = lsa.LabelRange{First: lsa.Label(16000 + 100*(n%3)), Size: 100}
			})
		}
		s.Converge()
		s.checkSegmentLists(t, seenBy(s.Routers()[0]))
	})
}

func TestSegmentListsHoldAcrossAreas(t *testing.T) {
	forEachAreaSample(t, 8, false, func(t *testing.T, s *areaSample) {
		s.EnableSRMPLS()
		s.EnableSRv6()
		s.Converge()
		s.checkSegmentLists(t, s.merged(t))
	})
}

func TestSegmentListsAvoidSIDsThatLeadElsewhere(t *testing.T) {
	change := func(r *ospftest.Router, edit func(*ospfv3.Instance)) {
		r.Configure(func(c *ospfv3.Config) { edit(&c.Instances[0]) })
	}
	for name, c := range map[string]struct {
		spoil        func(*ospftest.Network)
		labels, sids int
	}{
		"nothing": {func(*ospftest.Network) {}, 1, 1},
		"anycast": {func(net *ospftest.Network) {
			net.Router("x").AddPrefix(prefix("2001:db8::5/128"), 1)
			net.Router("x").AddPrefix(prefix("5f00:0:5::/48"), 1)
			net.Router("x").AddPrefix(prefix("5f00:0:4:8000::/49"), 1) // draws the End.X SIDs of c, and not its End SID
		}, 2, 2},
		"one index twice": {func(net *ospftest.Network) {
			change(net.Router("x"), func(in *ospfv3.Instance) { in.SRMPLS.PrefixSIDs[0].Index = 5 })
		}, 2, 1},
		"a small SRGB on the way": {func(net *ospftest.Network) {
			change(net.Router("b"), func(in *ospfv3.Instance) { in.SRMPLS.SRGB = lsa.LabelRange{First: 16000, Size: 5} })
		}, 2, 1},
		"no SRv6 on the way": {func(net *ospftest.Network) {
			change(net.Router("b"), func(in *ospfv3.Instance) { in.SRv6 = ospfv3.SRv6{} })
		}, 1, 1},
	} {
		t.Run(name, func(t *testing.T) {
			net := ospftest.Line(t, "x", "a", "b", "c", "d")
			net.EnableSRMPLS()
			net.EnableSRv6()
			c.spoil(net)
			net.Converge()
			a, view := net.Router("a").ID(), net.Router("a").Topology()
			best, err := view.BestPath(a, net.Router("d").ID(), topology.PathOptions{})
			require.NoError(t, err)
			labels, err := view.Labels(best.Path)
			require.NoError(t, err)
			sids, err := view.SRv6Segments(best.Path)
			require.NoError(t, err)
			assert.Len(t, labels, c.labels)
			assert.Len(t, sids, c.sids)
			assert.True(t, dataPlaneOf(net).holdsLabels(a, labels, best.Path))
			assert.True(t, dataPlaneOf(net).holdsSIDs(a, sids, best.Path))
		})
	}
}

func TestSegmentListNamesTheHopThatItCannotHold(t *testing.T) {
	net := new(sketch).link(1, 2, 1, lsa.TE{}).link(2, 3, 1, lsa.TE{}).topology(t)
	best, err := net.BestPath(1, 3, topology.PathOptions{})
	require.NoError(t, err)
	const first = "the hop from 0.0.0.1/1 cost 1 to 0.0.0.2/1 in area 0.0.0.0"
	assert.EqualError(t, errorOf(net.Labels(best.Path)), "no SID holds a packet to "+first)
	assert.ErrorIs(t, errorOf(net.SRv6Segments(best.Path)), topology.ErrNoSID)
	assert.EqualError(t, errorOf(net.Labels(topology.Path{best.Path[1], best.Path[0]})), first+" does not begin where the one before it ends")
	assert.ErrorIs(t, errorOf(net.Labels(topology.Path{{}})), topology.ErrUnknown)
	cut, err := net.WhatIf(topology.LinksDown(1, 2))
	require.NoError(t, err)
	assert.EqualError(t, errorOf(cut.Labels(best.Path)), first+" is not in the topology")
}
