package topology_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func TestExplainNamesLabelsAndLocators(t *testing.T) {
	for _, mode := range []ospfv3.ExtendedMode{ospfv3.ExtendedSparse, ospfv3.ExtendedFull} {
		net := ospftest.Line(t, "a", "b", "c", "d")
		net.SetExtendedLSAs(mode)
		net.EnableSRMPLS()
		net.EnableSRv6()
		net.Router("d").Configure(func(c *ospfv3.Config) { c.Instances[0].SRMPLS.PrefixSIDs[0].Index = 2 })
		net.Converge()
		a := net.Router("a")
		explain := func(text string) topology.Explanation {
			why, err := a.Topology().Explain(a.ID(), prefix(text))
			require.NoError(t, err)
			return why
		}

		why := explain("2001:db8::3/128")
		assert.Equal(t, []lsa.Label{16003}, why.Route.NextHops[0].Labels.Labels())
		require.Len(t, why.SIDs, 1)
		assert.Equal(t, net.Router("c").ID(), why.SIDs[0].RouterID)
		assert.Empty(t, why.SIDConflicts)
		fromCited, err := topology.New(snapshotOf(why.LSAs...), 0).Routes(a.ID())
		require.NoError(t, err)
		route, _ := fromCited.Get(why.Route.Prefix)
		assert.Equal(t, why.Route.NextHops[0].Labels, route.NextHops[0].Labels, "the cited LSAs give the label")

		why = explain("2001:db8::4/128")
		assert.Zero(t, why.Route.NextHops[0].Labels)
		require.Len(t, why.SIDConflicts, 1)
		assert.Equal(t, prefix("2001:db8::2/128"), why.SIDConflicts[0].Winner)

		why = explain("5f00:0:3::/48")
		require.Len(t, why.Offers, 2, "as a plain prefix, and as a locator")
		assert.Zero(t, why.Offers[0].Locator)
		assert.Contains(t, fmt.Sprint(why.Offers[1].Verdict, " ", why.Offers[1].Locator), "chosen locator 5f00:0:3::/48 intra-area algorithm 0")
		assert.True(t, slices.ContainsFunc(why.LSAs, func(l lsa.LSA) bool { return l.Key().Type == lsa.TypeAreaLocator }))
	}
}

func TestExplainOfALocatorWithoutAPlainPrefix(t *testing.T) {
	locator := func(id lsa.RouterID) lsa.LSA {
		own := lsa.Locator{RouteType: lsa.LocatorIntraArea, Prefix: prefix(fmt.Sprintf("5f00:0:%d::/48", id))}
		return from(id, &lsa.SRv6Locator{Scope: lsa.ScopeArea, Locators: []lsa.Locator{own}})
	}
	net := topology.New(snapshotOf(routerLSA(1, forwards, 1, 2), routerLSA(2, forwards, 1, 1, 3), routerLSA(3, forwards, 1, 2), locator(1), locator(3)), 0)
	for router, want := range map[lsa.RouterID]topology.Verdict{1: topology.Chosen, 2: topology.Unusable} {
		why, err := net.Explain(router, prefix("5f00:0:3::/48"))
		require.NoError(t, err)
		assert.Equal(t, want, why.Offers[0].Verdict)
		assert.Equal(t, want == topology.Chosen, why.Route.Prefix.IsValid())
	}
}
