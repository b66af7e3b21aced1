package ospftest

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
)

const sinkRetryGap = time.Second

func (r *Router) deliver(u ospfv3.RouteUpdate) {
	if r.sink == nil || u.Instance != r.state().Instance {
		return
	}
	prefixes := slices.Clone(u.Withdrawn)
	for _, route := range u.Routes {
		prefixes = append(prefixes, route.Prefix)
	}
	err := r.sink.UpdateRoutes(context.Background(), u)
	if err == nil {
		return
	}
	if r.owed == nil {
		r.owed = map[netip.Prefix]bool{}
		life := r.current
		r.net.schedule(r.net.now.Add(sinkRetryGap), func() {
			if r.current == life && life != nil {
				r.redeliver(u.Instance)
			}
		})
	}
	some, partial := errors.AsType[ospfv3.PrefixErrors](err)
	r.owesComplete = r.owesComplete || u.Complete && !partial
	for _, prefix := range prefixes {
		if _, failed := some[prefix]; failed || !partial {
			r.owed[prefix] = true
		}
	}
}

func (r *Router) redeliver(instance ospfv3.InstanceKey) {
	u := ospfv3.RouteUpdate{Instance: instance, Complete: r.owesComplete}
	for _, prefix := range slices.SortedFunc(maps.Keys(r.owed), netip.Prefix.Compare) {
		if route, ok := r.Routes().Get(prefix); ok {
			u.Routes = append(u.Routes, route)
		} else {
			u.Withdrawn = append(u.Withdrawn, prefix)
		}
	}
	r.owed, r.owesComplete = nil, false
	r.deliver(u)
}
