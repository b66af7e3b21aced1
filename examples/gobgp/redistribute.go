package main

import (
	"context"
	"errors"
	"log"
	"net/netip"
	"slices"
	"sync"
	"time"

	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/server"

	"github.com/ospfv3/ospfv3"
)

const externalMetric = 20

// A redistribution marks each route that it passes on, and passes no marked route back. So none can loop, even through
// a second router that does the same. In OSPF the mark is the route's tag, and in BGP the large community ASN:TAG:0.
type redistribution struct {
	speaker   *server.BgpServer
	tag       uint32
	community bgp.LargeCommunity

	complete     chan struct{} // closed once BGP has OSPF's first table
	markComplete func()
}

func newRedistribution(speaker *server.BgpServer, asn, tag uint32) *redistribution {
	r := &redistribution{speaker: speaker, tag: tag, community: bgp.LargeCommunity{ASN: asn, LocalData1: tag}, complete: make(chan struct{})}
	r.markComplete = sync.OnceFunc(func() { close(r.complete) })
	return r
}

// UpdateRoutes implements [ospfv3.RouteSink]. It redistributes OSPF's routes into BGP, with their cost as the MED.
func (r *redistribution) UpdateRoutes(_ context.Context, u ospfv3.RouteUpdate) (failed error) {
	for _, prefix := range u.Withdrawn {
		failed = errors.Join(failed, r.intoBGP(prefix, nil))
	}
	for _, route := range u.Routes {
		failed = errors.Join(failed, r.intoBGP(route.Prefix, &route))
	}
	if u.Complete && failed == nil {
		r.markComplete()
	}
	return failed
}

// intoBGP takes a nil route for one that is gone.
func (r *redistribution) intoBGP(prefix netip.Prefix, route *ospfv3.Route) error {
	nlri, err := bgp.NewIPAddrPrefix(prefix)
	if err != nil {
		return err
	}
	if route == nil || route.Tag == r.tag {
		return withdraw(r.speaker, bgp.RF_IPv6_UC, nlri)
	}
	return advertise(r.speaker, bgp.RF_IPv6_UC, nlri,
		bgp.NewPathAttributeMultiExitDisc(route.Metric), bgp.NewPathAttributeLargeCommunities([]*bgp.LargeCommunity{&r.community}))
}

// intoOSPF redistributes BGP's best routes as externals, from now until ctx ends.
func (r *redistribution) intoOSPF(ctx context.Context, router *ospfv3.Router) error {
	onBest := func(paths []*apiutil.Path, _ time.Time) {
		for _, path := range paths {
			nlri, isPrefix := path.Nlri.(*bgp.IPAddrPrefix)
			if !isPrefix || path.Family != bgp.RF_IPv6_UC {
				continue
			}
			change := router.Announce
			if path.Withdrawal || r.cameFromOSPF(path) {
				change = router.Withdraw
			}
			external := ospfv3.External{Prefix: nlri.Prefix, Metric: externalMetric, Tag: r.tag}
			if err := change(ospfv3.InstanceKey{}, ospfv3.Announcements{Externals: []ospfv3.External{external}}); err != nil {
				log.Printf("cannot redistribute %v: %v", nlri.Prefix, err)
			}
		}
	}
	return r.speaker.WatchEvent(ctx, server.WatchEventMessageCallbacks{OnBestPath: onBest}, server.WatchBestPath(true))
}

func (r *redistribution) cameFromOSPF(path *apiutil.Path) bool {
	return slices.ContainsFunc(path.Attrs, func(a bgp.PathAttributeInterface) bool {
		communities, ok := a.(*bgp.PathAttributeLargeCommunities)
		return ok && slices.ContainsFunc(communities.Values, func(c *bgp.LargeCommunity) bool { return *c == r.community })
	})
}
