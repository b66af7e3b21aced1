package main

import (
	"context"
	"errors"
	"net/netip"

	"github.com/ospfv3/ospfv3"
)

// redistributed tags what has crossed a gateway, so that a second gateway does not bring it back.
const redistributed = 64496

// A policy is an [ospfv3.RouteSink] that redistributes one router's routes as externals of another.
type policy struct {
	within netip.Prefix
	into   *ospfv3.Router
}

func (p *policy) accepts(r ospfv3.Route) bool {
	return r.Tag != redistributed && r.Prefix.Bits() >= p.within.Bits() && p.within.Contains(r.Prefix.Addr())
}

func (p *policy) UpdateRoutes(_ context.Context, u ospfv3.RouteUpdate) error {
	var accepted, gone ospfv3.Announcements
	for _, r := range u.Routes {
		if p.accepts(r) {
			accepted.Externals = append(accepted.Externals, ospfv3.External{Prefix: r.Prefix, Metric: 20, Tag: redistributed})
		} else { // it may have been accepted before it changed
			gone.Externals = append(gone.Externals, ospfv3.External{Prefix: r.Prefix})
		}
	}
	for _, prefix := range u.Withdrawn {
		gone.Externals = append(gone.Externals, ospfv3.External{Prefix: prefix})
	}
	return errors.Join(p.into.Announce(u.Instance, accepted), p.into.Withdraw(u.Instance, gone))
}
