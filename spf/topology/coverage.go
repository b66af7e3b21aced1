package topology

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// A Coverage says how many of a router's routes survive the failure of their first link without a calculation. Routes
// that lead to no router, such as attached ones, are not counted.
type Coverage struct {
	RouterID    lsa.RouterID       `json:"router-id"`
	Routes      int                `json:"routes"`
	ByBackup    int                `json:"by-backup"`
	ByECMP      int                `json:"by-ecmp"`
	Unprotected []UnprotectedRoute `json:"unprotected"` // the rest, by prefix
}

// An UnprotectedRoute is a route without a backup, and the reason.
type UnprotectedRoute struct {
	Prefix netip.Prefix   `json:"prefix"`
	Reason spf.Protection `json:"reason"`
}

// Coverage returns what fast reroute would achieve in a router. Without a method it is that of [spf.LFA].
func (t *Topology) Coverage(router lsa.RouterID, f spf.FastReroute) (Coverage, error) {
	f.Method = max(f.Method, spf.LFA)
	c, err := t.calculateBackups(router, f)
	if err != nil {
		return Coverage{}, err
	}
	coverage := Coverage{RouterID: router, Unprotected: []UnprotectedRoute{}}
	for route := range c.Table().All() {
		switch protection := c.Protection(route.Prefix); protection {
		case spf.NoNextHopRouter:
			continue
		case spf.ProtectedByBackup:
			coverage.ByBackup++
		case spf.ProtectedByECMP:
			coverage.ByECMP++
		default:
			coverage.Unprotected = append(coverage.Unprotected, UnprotectedRoute{route.Prefix, protection})
		}
		coverage.Routes++
	}
	return coverage, nil
}

// NetworkCoverage is [Topology.Coverage] for every router, by Router ID. It ignores f.Excluded, which is one router's.
func (t *Topology) NetworkCoverage(f spf.FastReroute) (all []Coverage) {
	f.Excluded = nil
	for i, r := range t.Routers {
		if i == 0 || t.Routers[i-1].ID != r.ID {
			coverage, _ := t.Coverage(r.ID, f) // the router is known
			all = append(all, coverage)
		}
	}
	return all
}
