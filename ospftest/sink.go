package ospftest

import (
	"context"
	"errors"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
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
	if r.sinkRetries == nil {
		r.sinkRetries = map[netip.Prefix]bool{}
		run := r.current
		r.net.schedule(r.net.now.Add(sinkRetryGap), func() {
			if r.current == run && run != nil {
				r.redeliver(u.Instance)
			}
		})
	}
	some, partial := errors.AsType[ospfv3.PrefixErrors](err)
	r.retryComplete = r.retryComplete || u.Complete && !partial
	for _, prefix := range prefixes {
		if _, failed := some[prefix]; failed || !partial {
			r.sinkRetries[prefix] = true
		}
	}
}

func (r *Router) redeliver(instance ospfv3.InstanceKey) {
	u := ospfv3.RouteUpdate{Instance: instance, Complete: r.retryComplete, FastReroute: r.instance.FastReroute.Method != spf.NoRepair, Failed: r.failed}
	for _, prefix := range slices.SortedFunc(maps.Keys(r.sinkRetries), netip.Prefix.Compare) {
		if route, ok := r.Routes().Get(prefix); ok {
			u.Routes = append(u.Routes, route)
		} else {
			u.Withdrawn = append(u.Withdrawn, prefix)
		}
	}
	r.sinkRetries = nil
	r.retryComplete = false
	r.deliver(u)
}
