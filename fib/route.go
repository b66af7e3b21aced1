package fib

import (
	"hash/maphash"
	"iter"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/spf"
)

// maxHops limits ECMP. The kernel cannot dump a route with many more next hops.
const maxHops = 64

type routeKey struct {
	metric uint32
	prefix table.Prefix
}

func (key routeKey) ipv4() bool   { return key.prefix.Unpack().Addr().Is4() }
func (key routeKey) owner() owner { return owner{key.metric, key.ipv4()} }

// A route is one that the kernel should have. It takes 32 bytes, which it would not with a padded routeKey in it.
type route struct {
	hops   *hops
	metric uint32
	prefix table.Prefix
	stale  bool // found in the kernel, and named by no update since
	absent bool // the kernel has refused or lost it
}

func (r route) Key() routeKey { return routeKey{r.metric, r.prefix} }

type hop struct {
	gateway netip.Addr // none for a route onto a link
	index   uint32
	labels  spf.LabelStack // to push
	group   *group         // in place of all that, as a route's only hop
}

func hopOf(h ospfv3.NextHop) hop {
	return hop{gateway: h.Addr.WithZone(""), index: uint32(h.InterfaceID), labels: h.Labels}
}

// sameWay reports whether a removal of one hop can match the other, since the kernel ignores labels there.
func (h hop) sameWay(other hop) bool { return h.gateway == other.gateway && h.index == other.index }

// linkHop returns the hop of a route onto a link.
func linkHop(index uint32) []hop { return []hop{{index: index}} }

// discards reports whether h is the zero hop, which stands for a route that drops its traffic.
func (h hop) discards() bool { return h == hop{} }

// hops are immutable, so that routes can share them. Nil is none.
type hops []hop

func (h *hops) list() []hop {
	if h == nil {
		return nil
	}
	return *h
}

// entries yields what the kernel adds and removes as one: each hop of an IPv6 route, but an IPv4 route whole.
func (h *hops) entries(ipv4 bool) iter.Seq[[]hop] {
	size := 1
	if ipv4 {
		size = max(len(h.list()), 1)
	}
	return slices.Chunk(h.list(), size)
}

// hasEntry reports whether one of the entries of h is this one.
func (h *hops) hasEntry(entry []hop, ipv4 bool) bool {
	if ipv4 {
		return slices.Equal(h.list(), entry)
	}
	return slices.Contains(h.list(), entry[0])
}

// matches reports whether the kernel's list is h. IPv6 lists hops in the order of their arrival.
func (h *hops) matches(found []hop, ipv4 bool) bool {
	if ipv4 {
		return slices.Equal(h.list(), found)
	}
	return len(found) == len(h.list()) && !slices.ContainsFunc(found, func(each hop) bool { return !slices.Contains(*h, each) })
}

// A hopCache lets routes share their hops. A router has few different sets, and a collision only costs a copy.
type hopCache struct {
	seed   maphash.Seed
	recent [512]*hops
}

func newHopCache() hopCache { return hopCache{seed: maphash.MakeSeed()} }

func (c *hopCache) share(list []hop) *hops {
	if len(list) == 0 {
		return nil
	}
	if g := list[0].group; g != nil && g.hops != nil {
		return g.hops
	}
	var hash uint64
	for _, h := range list {
		hash = 31*hash + maphash.Comparable(c.seed, h.gateway.As16()) + uint64(h.index)
		if h.labels.Len() > 0 {
			hash += maphash.Comparable(c.seed, h.labels)
		}
	}
	cached := &c.recent[hash%uint64(len(c.recent))]
	if !slices.Equal(list, (*cached).list()) {
		*cached = new(hops(slices.Clone(list)))
	}
	return *cached
}

// hopsFor returns what the kernel should have for a route that is not local.
func (c *hopCache) hopsFor(r *ospfv3.Route, withLabels bool) *hops {
	list := make([]hop, 0, 8)
	if r.Discard {
		return c.share(append(list, hop{}))
	}
	for _, h := range r.NextHops {
		if !h.Addr.IsValid() {
			// Linux refuses an IPv6 multipath route with a hop that has no gateway, and the link itself reaches the prefix.
			return c.share(append(list[:0], hop{index: uint32(h.InterfaceID)}))
		}
		each := hopOf(h)
		if !withLabels {
			each.labels = spf.LabelStack{}
		}
		if len(list) < maxHops && !slices.ContainsFunc(list, each.sameWay) {
			list = append(list, each)
		}
	}
	return c.share(list)
}
