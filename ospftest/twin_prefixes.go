package ospftest

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// This file gives a twin its prefixes, externals and addresses.

func isStub(p topology.Prefix) bool {
	return p.Type == spf.IntraArea && p.Segment == topology.Segment{}
}

// addLinkPrefixes gives a point-to-point link the prefixes that both of its routers advertise at its costs. A Link-LSA
// says which those are. Without one they are all such subnets.
func (b *twinBuilder) addLinkPrefixes(l *Link, original topology.Link) {
	near, far := b.routers[original.A.RouterID], b.routers[original.B.RouterID]
	ends := []topology.End{original.A, original.B}
	if len(far.prefixes) < len(near.prefixes) {
		near, far = far, near
		slices.Reverse(ends)
	}
	offeredAt := func(end topology.End) func(topology.Prefix) bool {
		return func(p topology.Prefix) bool {
			return isStub(p) && p.AreaID == original.AreaID && p.Metric == uint32(end.Cost) && !b.placed[placedPrefix{end.RouterID, p.AreaID, p.Prefix}]
		}
	}
	nearLSA, nearKnown := b.linkLSAs[realInterface{near.id, ends[0].InterfaceID}]
	farLSA, farKnown := b.linkLSAs[realInterface{far.id, ends[1].InterfaceID}]
	for _, p := range near.prefixes {
		if p.Prefix.IsSingleIP() || !offeredAt(ends[0])(p) || !slices.ContainsFunc(withPrefix(far.prefixes, p.Prefix), offeredAt(ends[1])) {
			continue
		}
		if !nearKnown && !farKnown {
			b.guessedPrefixes++
		} else if !slices.Contains(nearLSA.prefixes, p.Prefix) && !slices.Contains(farLSA.prefixes, p.Prefix) {
			continue
		}
		l.AddPrefix(p.Prefix)
		b.placed[placedPrefix{near.id, p.AreaID, p.Prefix}] = true
		b.placed[placedPrefix{far.id, p.AreaID, p.Prefix}] = true
	}
}

func comparePrefix(p topology.Prefix, prefix netip.Prefix) int { return p.Prefix.Compare(prefix) }

// withPrefix returns the advertisements of one prefix, from a sorted list.
func withPrefix(all []topology.Prefix, prefix netip.Prefix) []topology.Prefix {
	first, _ := slices.BinarySearchFunc(all, prefix, comparePrefix)
	end := first
	for end < len(all) && all[end].Prefix == prefix {
		end++
	}
	return all[first:end]
}

// addStubs puts the routers' other prefixes on loopbacks and passive interfaces.
func (b *twinBuilder) addStubs() {
	type stubKey struct {
		area   lsa.AreaID
		cost   uint32
		realID lsa.InterfaceID
	}
	stated := map[placedPrefix]lsa.InterfaceID{} // without an area
	for at, link := range b.linkLSAs {
		for _, prefix := range link.prefixes {
			key := placedPrefix{router: at.router, prefix: prefix}
			stated[key] = max(stated[key], at.id)
		}
	}
	for _, r := range b.ordered {
		lo := r.ends[0].link.SetArea(r.original[0].AreaID)
		stubs := map[stubKey]*Link{{area: r.original[0].AreaID}: lo}
		for _, p := range r.prefixes {
			if !isStub(p) || b.placed[placedPrefix{r.id, p.AreaID, p.Prefix}] {
				continue
			}
			inAnotherArea := b.homeOf(r, p.Prefix) != p.AreaID
			if p.Metric == 0 && !p.Prefix.IsSingleIP() || p.Metric > math.MaxUint16 || inAnotherArea { // no interface can have that
				b.addInternal(r, p.AreaID, p.Prefix, p.Metric)
				continue
			}
			key := stubKey{area: p.AreaID, cost: p.Metric}
			if p.Metric > 0 {
				key.realID = stated[placedPrefix{router: r.id, prefix: p.Prefix}]
			}
			if stubs[key] == nil {
				stubs[key] = r.addPassive(p.AreaID, p.Metric == 0).SetCost(uint16(max(p.Metric, 1)))
				r.realIDs[stubs[key].ends[0]] = key.realID
			}
			stubs[key].prefixes = append(stubs[key].prefixes, p.Prefix)
		}
		for _, original := range r.original { // it is in an area even without a link there
			if !slices.ContainsFunc(r.ends, func(e *End) bool { return e.Area() == original.AreaID }) {
				r.addPassive(original.AreaID, false)
			}
		}
	}
}

// homeOf returns the area whose interface gets a prefix that a router advertises in several. It is a transit area if
// possible, since a virtual link needs an address there.
func (b *twinBuilder) homeOf(r *twinRouter, prefix netip.Prefix) lsa.AreaID {
	all := withPrefix(r.prefixes, prefix)
	for _, p := range all {
		if isStub(p) && slices.ContainsFunc(b.virtualLinks, func(l topology.Link) bool { return b.transitAreaOf(l) == p.AreaID }) {
			return p.AreaID
		}
	}
	return all[0].AreaID
}

// addPassive adds a passive interface or a further loopback, without a prefix.
func (r *twinRouter) addPassive(area lsa.AreaID, loopback bool) *Link {
	l := &Link{net: r.net, name: fmt.Sprint("stub", len(r.ends)), kind: stub, loopback: loopback, delay: defaultDelay, area: &area}
	r.net.links = append(r.net.links, l)
	l.attach(r.node)
	return l
}

func (b *twinBuilder) addInternal(r *twinRouter, area lsa.AreaID, prefix netip.Prefix, metric uint32) {
	if slices.ContainsFunc(r.internals, func(i ospfv3.Internal) bool { return i.Prefix == prefix }) {
		b.unknown("how %s has %v in so many areas: it is left out of area %v", r.name, prefix, area)
		return
	}
	r.internals = append(r.internals, ospfv3.Internal{Prefix: prefix, AreaID: area, Metric: b.cost(metric, prefix)})
}

func (b *twinBuilder) cost(metric uint32, to fmt.Stringer) uint16 {
	if metric > math.MaxUint16 {
		b.unknown("the metric %d to %v is more than one hop can cost, and is 65535 here", metric, to)
	}
	return uint16(min(metric, math.MaxUint16))
}

// addExternals leaves out what an NSSA's ABRs originate by themselves: translations and the default route.
func (b *twinBuilder) addExternals() {
	externals := map[lsa.RouterID][]ospfv3.External{}
	for _, p := range b.original.Prefixes {
		r := b.routers[p.RouterID]
		if p.Type < spf.External1 || r == nil || !b.usable(p) || b.isTranslation(r, p) || isNSSADefault(r, p) {
			continue
		}
		if r.translator != nil && r.mayTranslate(p) {
			r = r.translator
		}
		own := externals[r.id]
		if len(own) > 0 && own[len(own)-1].Prefix == p.Prefix { // as type 5, and again as type 7
			continue
		}
		e := ospfv3.External{
			Prefix: p.Prefix, Metric: p.Metric, MetricType: metricTypeOf(p), Tag: p.Tag,
			NoPropagate: p.Type >= spf.NSSA1 && p.Options&lsa.PrefixP == 0, DN: p.Options&lsa.PrefixDN != 0,
		}
		if p.ForwardingAddr.IsGlobalUnicast() {
			e.ForwardingAddr = p.ForwardingAddr
		}
		externals[r.id] = append(own, e)
	}
	for _, id := range slices.Sorted(maps.Keys(externals)) {
		b.routers[id].SetExternals(externals[id]...)
	}
}

func metricTypeOf(p topology.Prefix) uint8 {
	if p.Type == spf.External1 || p.Type == spf.NSSA1 {
		return 1
	}
	return 2
}

func (b *twinBuilder) isTranslation(r *twinRouter, p topology.Prefix) bool {
	return p.Type < spf.NSSA1 && slices.ContainsFunc(withPrefix(b.original.Prefixes, p.Prefix), func(origin topology.Prefix) bool {
		return origin.Type >= spf.NSSA1 && origin.RouterID != r.id && r.in(origin.AreaID) && origin.Options&lsa.PrefixP != 0 &&
			origin.ForwardingAddr == p.ForwardingAddr
	})
}

func isNSSADefault(r *twinRouter, p topology.Prefix) bool {
	return p.Type >= spf.NSSA1 && p.Prefix.Bits() == 0 && r.isABR()
}

// assignAddresses gives each end the address of its Link-LSA, and otherwise ones that mean nothing else in the network.
func (b *twinBuilder) assignAddresses() {
	taken := map[netip.Addr]bool{}
	for _, p := range b.original.Prefixes {
		taken[p.ForwardingAddr] = true
		if p.Prefix.IsSingleIP() {
			taken[p.Prefix.Addr()] = true
		}
	}
	for _, link := range b.linkLSAs {
		taken[link.addr] = true
	}
	for _, l := range b.links {
		for _, e := range l.ends {
			r := b.routers[e.node.id]
			original, known := b.linkLSAs[realInterface{r.id, r.realIDs[e]}]
			if !known && l.kind != stub && r.realIDs[e] != 0 {
				b.unknownAddrs++
			}
			e.assignAddresses(original.addr, taken)
		}
	}
	for _, r := range b.ordered {
		for _, kind := range []linkKind{stub, segment, pointToPoint} { // for NextHops, an address that only it has
			for _, e := range r.ends {
				if hosts := e.familyAddrs(); e.link.kind == kind && len(hosts) > 0 {
					r.addr = cmp.Or(r.addr, hosts[0].Addr())
				}
			}
		}
	}
}

func (e *End) assignAddresses(original netip.Addr, taken map[netip.Addr]bool) {
	if original.Is6() && original.IsLinkLocalUnicast() {
		e.addr = original
	} else {
		for taken[e.addr] {
			e.addr = e.addr.Next()
		}
		taken[e.addr] = true
	}
	e.hosts = map[netip.Prefix]netip.Addr{}
	for _, p := range e.link.prefixes {
		host := original
		if !p.Contains(original) {
			host = freeHost(p, taken)
		}
		e.hosts[p] = host
		taken[host] = true
	}
	e.applyLinkState()
}

// freeHost returns the lowest address of a prefix that is not taken, or its first if there is none.
func freeHost(p netip.Prefix, taken map[netip.Addr]bool) netip.Addr {
	host := p.Addr()
	if p.Addr().BitLen()-p.Bits() > 1 {
		host = host.Next()
	}
	for taken[host] {
		host = host.Next()
	}
	if !p.Contains(host) {
		return p.Addr()
	}
	return host
}
