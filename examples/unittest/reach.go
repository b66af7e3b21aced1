// Package reach is a small network tool, here to show how one is tested with package ospftest: see its test.
package reach

import (
	"context"
	"fmt"
	"net/netip"

	"github.com/ospfv3/ospfv3"
)

// A Watch raises an alarm when a prefix is down to one next hop, or to none. It is an [ospfv3.RouteSink].
type Watch struct {
	Prefix netip.Prefix
	Alarm  func(message string)

	hops int
}

// UpdateRoutes implements [ospfv3.RouteSink].
func (w *Watch) UpdateRoutes(_ context.Context, u ospfv3.RouteUpdate) error {
	hops := w.hops
	for _, route := range u.Routes {
		if route.Prefix == w.Prefix {
			hops = len(route.NextHops)
		}
	}
	for _, prefix := range u.Withdrawn {
		if prefix == w.Prefix {
			hops = 0
		}
	}
	if hops < w.hops && hops < 2 {
		w.Alarm(fmt.Sprintf("%v has %d next hops left", w.Prefix, hops))
	}
	w.hops = hops
	return nil
}
