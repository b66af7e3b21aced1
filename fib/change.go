package fib

import (
	"errors"
	"fmt"
	"slices"
	"syscall"

	"github.com/ospfv3/ospfv3"
)

// changesPerBatch bounds the memory for requests, however many routes change.
const changesPerBatch = 256

// An operation is a kind of rtnetlink request. None uses NLM_F_REPLACE, which would overwrite a route of any protocol at
// our metric.
type operation uint8

const (
	create  operation = iota // a whole route, unless the prefix has one at that metric
	extend                   // one entry, behind those that are there
	prepend                  // one IPv4 entry, before those that are there
	remove                   // the first entry of ours that matches
)

type request struct {
	operation operation
	routeKey
	hops []hop
	err  error
}

// A change is what one route is to become.
type change struct {
	routeKey
	want     *hops
	requests int
	trusting bool // its requests leave out the entries that the kernel should have already
}

// apply records the routes that the kernel refuses in failed, and counts those that it has altered.
func (k *Kernel) apply(changes []change, failed ospfv3.PrefixErrors) (altered int, _ error) {
	k.objects.round++
	var doubtful []change
	for batch := range slices.Chunk(changes, changesPerBatch) {
		k.requests = k.requests[:0]
		for i := range batch {
			before := len(k.requests)
			batch[i].trusting = k.plan(batch[i])
			batch[i].requests = len(k.requests) - before
		}
		broken, results := k.conn.execute(k.requests), k.requests
		for _, c := range batch {
			own := results[:c.requests]
			results = results[c.requests:]
			if err := k.record(c, own); err != nil {
				failed[c.prefix.Unpack()] = err
			} else if slices.ContainsFunc(own, func(r request) bool { return r.err == nil }) {
				altered++
			}
			if c.trusting && slices.ContainsFunc(own, request.foundNothing) {
				doubtful = append(doubtful, c) // the kernel may have dropped the whole route
			}
		}
		if broken != nil {
			return altered, broken
		}
	}
	if len(doubtful) > 0 {
		_, err := k.apply(doubtful, failed) // they no longer differ from our table, so every entry is sent
		return altered, err
	}
	return altered, k.objects.removeUnused()
}

// plan adds the requests for a change, and reports whether they leave out the entries that stay.
func (k *Kernel) plan(c change) (trusting bool) {
	if g := c.want.group(); g != nil {
		k.objects.prepare(g)
	}
	have := route{absent: true}
	if r := k.find(c.routeKey); r != nil {
		have = *r
	}
	if c.metric == 0 {
		k.planBeforeConnected(c, have.hops)
		return false
	}
	if have.absent {
		k.removeOthers(c, have.hops)
		if c.want != nil {
			k.addRequest(create, c.routeKey, *c.want)
		}
		return false
	}
	// A route that comes again as it was may be one that the kernel has lost.
	var present *hops
	if !slices.Equal(c.want.list(), have.hops.list()) && !k.halfWritten[c.routeKey] && len(k.extraEntries[c.routeKey]) == 0 {
		present = have.hops
	}
	for entry := range c.want.entries(c.ipv4()) {
		if present.hasEntry(entry, c.ipv4()) {
			trusting = true
		} else {
			k.addRequest(extend, c.routeKey, entry)
		}
	}
	if k.removeOthers(c, have.hops) {
		k.addEntries(c)
		return false
	}
	return trusting
}

// planBeforeConnected plans an IPv4 override at metric 0, which wins only by standing before the connected route.
func (k *Kernel) planBeforeConnected(c change, old *hops) {
	add := func() {
		if c.want != nil {
			k.addRequest(prepend, c.routeKey, *c.want)
		}
	}
	start := len(k.requests)
	add()
	added := len(k.requests)
	if k.removeOthers(c, old) { // the new entry would come first, and be removed in place of the old
		k.requests = slices.Delete(k.requests, start, added)
		add()
	}
	// In a removal, metric 0 matches any metric. If the override was already gone, the removal has deleted the route that
	// it was a copy of, so add that again.
	if slices.ContainsFunc(k.requests[start:], func(r request) bool { return r.operation == remove }) {
		for key := range k.instanceKeys(c.prefix) {
			if r := k.find(key); r != nil && !r.absent && !r.stale {
				k.addEntries(change{routeKey: key, want: r.hops})
			}
		}
	}
}

// find returns nil if there is no such route.
func (k *Kernel) find(key routeKey) *route {
	if slot, ok := k.routes.Find(key); ok {
		return k.routes.At(slot)
	}
	return nil
}

// addRequest passes over a group that the kernel lacks, which then has no route with it either.
func (k *Kernel) addRequest(v operation, key routeKey, entry []hop) {
	if g := entry[0].group; g != nil && g.id == 0 {
		return
	}
	k.requests = append(k.requests, request{operation: v, routeKey: key, hops: entry})
}

func (k *Kernel) addEntries(c change) {
	for entry := range c.want.entries(c.ipv4()) {
		k.addRequest(extend, c.routeKey, entry)
	}
}

// removeOthers removes the old entries and the extra ones that are not wanted. The kernel matches loosely: without a gateway
// any entry on the link will do, in IPv4 any with the same first hops, and in IPv6 any with a group. The old entry comes
// first, but if it has been lost, a wanted one may be removed in its place. The result says whether that can happen.
func (k *Kernel) removeOthers(c change, old *hops) (ambiguous bool) {
	ipv4 := c.ipv4()
	for _, h := range append([]*hops{old}, k.extraEntries[c.routeKey]...) {
		for entry := range h.entries(ipv4) {
			if !c.want.hasEntry(entry, ipv4) {
				k.addRequest(remove, c.routeKey, entry)
				loose := !entry[0].gateway.IsValid() || c.want.group() != nil || slices.ContainsFunc(c.want.list(), entry[0].sameWay)
				ambiguous = ambiguous || entry[0].group == nil && loose
			}
		}
	}
	return ambiguous
}

// record stores the result of a change, and returns the first error that leaves the kernel without the wanted route.
func (k *Kernel) record(c change, results []request) (first error) {
	now := route{metric: c.metric, prefix: c.prefix, hops: c.want}
	delete(k.extraEntries, c.routeKey)
	for _, r := range results {
		err := r.failure()
		if err == nil {
			continue
		}
		if first == nil {
			first = err
		}
		k.objects.outdated = k.objects.outdated || r.hops[0].group != nil
		if r.operation == remove {
			k.addExtraEntry(c.routeKey, r.hops)
		}
		now.absent = now.absent || r.operation == create && !errors.Is(err, errUnanswered)
	}
	if g := c.want.group(); g != nil && g.id == 0 {
		now.absent = true
		first = g.refusal
	}
	delete(k.halfWritten, c.routeKey)
	if first != nil && c.want != nil && !now.absent {
		k.halfWritten[c.routeKey] = true
	}
	var old *hops
	if c.want != nil {
		if slot, added := k.routes.Insert(now); !added {
			old = k.routes.At(slot).hops
			*k.routes.Edit(slot) = now
		}
	} else if slot, ok := k.routes.Find(c.routeKey); ok {
		old = k.routes.At(slot).hops
		k.routes.Delete(slot)
	}
	k.objects.moveRoute(old, c.want)
	return first
}

func (k *Kernel) addExtraEntry(key routeKey, found []hop) {
	if k.extraEntries == nil {
		k.extraEntries = map[routeKey][]*hops{}
	}
	if !slices.ContainsFunc(k.extraEntries[key], func(h *hops) bool { return slices.Equal(*h, found) }) {
		k.extraEntries[key] = append(k.extraEntries[key], k.shared.share(found))
	}
}

// errUnanswered marks a request that the kernel may or may not have carried out.
var errUnanswered = errors.New("no answer from the kernel")

func (r request) foundNothing() bool { return r.operation == remove && errors.Is(r.err, syscall.ESRCH) }

func (r request) failure() error {
	switch {
	case r.err == nil, (r.operation == extend || r.operation == prepend) && errors.Is(r.err, syscall.EEXIST), r.foundNothing():
		return nil
	case r.operation == remove && r.hops[0].group != nil && errors.Is(r.err, syscall.EINVAL): // it has gone with its group
		return nil
	case errors.Is(r.err, syscall.EEXIST):
		return fmt.Errorf("another protocol has a route at metric %d: %w", r.metric, r.err)
	}
	return r.err
}
