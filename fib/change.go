package fib

import (
	"errors"
	"fmt"
	"slices"
	"syscall"

	"github.com/ospfv3/ospfv3"
)

type verb uint8

const (
	create verb = iota // a route with all these hops, unless the prefix has one at that metric
	extend             // a route by one hop
	remove             // one hop
)

type request struct {
	verb verb
	routeKey
	hops []hop
	err  error
}

// A change is what one route is to become.
type change struct {
	routeKey
	have, want *hops
	requests   int
}

func (k *Kernel) apply(changes []change, failed ospfv3.PrefixErrors) error {
	k.requests = k.requests[:0]
	for i := range changes {
		c, before := &changes[i], len(k.requests)
		if slot, ok := k.installed.Find(c.routeKey); ok {
			c.have = k.installed.At(slot).hops
		}
		k.plan(c)
		c.requests = len(k.requests) - before
	}
	broken := k.conn.execute(k.requests)
	results := k.requests
	for i := range changes {
		c := &changes[i]
		err := outcome(results[:c.requests])
		results = results[c.requests:]
		switch {
		case err == nil && broken == nil:
			k.remember(c.routeKey, c.want)
			continue
		case c.have != nil || err == nil: // any of the old and the new hops may be there now
			all := slices.DeleteFunc(slices.Clone(c.want.list()), func(h hop) bool { return slices.Contains(c.have.list(), h) })
			k.remember(c.routeKey, k.share(append(all, c.have.list()...)))
		}
		failed[c.prefix.Unpack()] = err
	}
	if broken != nil {
		return fmt.Errorf("fib: %w", broken)
	}
	return nil
}

// plan never asks the kernel to replace, which would overwrite a route of any protocol at that metric.
func (k *Kernel) plan(c *change) {
	have, want := c.have.list(), c.want.list()
	if len(have) == 0 && len(want) > 0 {
		k.requests = append(k.requests, request{verb: create, routeKey: c.routeKey, hops: want})
		return
	}
	removeOld := func(keep []hop) {
		for i, h := range have {
			if !slices.Contains(keep, h) {
				k.requests = append(k.requests, request{verb: remove, routeKey: c.routeKey, hops: have[i : i+1]})
			}
		}
	}
	// Removing a hop without a gateway matches every route on that link, so it must go before new ones come.
	onLink := slices.ContainsFunc(have, func(h hop) bool { return !h.gateway.IsValid() && !slices.Contains(want, h) })
	if onLink {
		removeOld(nil)
	}
	for i := range want { // also those that should be there, which mends a route that the kernel has lost
		k.requests = append(k.requests, request{verb: extend, routeKey: c.routeKey, hops: want[i : i+1]})
	}
	if !onLink {
		removeOld(want)
	}
}

// outcome returns the first error that leaves the kernel otherwise than asked.
func outcome(requests []request) error {
	for _, r := range requests {
		switch {
		case r.err == nil, r.verb == extend && errors.Is(r.err, syscall.EEXIST), r.verb == remove && errors.Is(r.err, syscall.ESRCH):
		case errors.Is(r.err, syscall.EEXIST):
			return fmt.Errorf("another protocol has a route at metric %d: %w", r.metric, r.err)
		default:
			return r.err
		}
	}
	return nil
}

func (k *Kernel) remember(key routeKey, h *hops) {
	if h != nil {
		route := installed{routeKey: key, hops: h}
		if slot, added := k.installed.Insert(route); !added {
			*k.installed.Edit(slot) = route
		}
	} else if slot, ok := k.installed.Find(key); ok {
		k.installed.Delete(slot)
	}
}
