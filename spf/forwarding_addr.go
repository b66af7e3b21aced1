package spf

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/table"
)

// A forwardingAddrIndex is a place in forwardingAddrs.all. Zero is none.
type forwardingAddrIndex = table.Slot

// A forwardingAddr is one forwarding address, the route to it, and the destinations that depend on that.
type forwardingAddr struct {
	addr  netip.Addr
	route routeEntry
	users map[table.Slot]int
}

// forwardingAddrs lets a changed prefix find the externals that it affects, and no others.
type forwardingAddrs struct {
	all    []forwardingAddr
	free   []forwardingAddrIndex
	byAddr map[netip.Addr]forwardingAddrIndex
	sorted []netip.Addr // nil when out of date
	dirty  table.Set

	prefixLengths [129]int // how many routes inside the AS have each prefix length
}

func (f *forwardingAddrs) use(addr netip.Addr, user table.Slot) forwardingAddrIndex {
	if !addr.IsValid() {
		return 0
	}
	if f.byAddr == nil {
		f.byAddr = map[netip.Addr]forwardingAddrIndex{}
		f.all = make([]forwardingAddr, 1)
	}
	i, ok := f.byAddr[addr]
	if !ok {
		if last := len(f.free) - 1; last >= 0 {
			i = f.free[last]
			f.free = f.free[:last]
		} else {
			i = forwardingAddrIndex(len(f.all))
			f.all = append(f.all, forwardingAddr{})
		}
		f.all[i] = forwardingAddr{addr: addr, users: map[table.Slot]int{}}
		f.byAddr[addr] = i
		f.sorted = nil
		f.dirty.Add(i)
	}
	f.all[i].users[user]++
	return i
}

func (f *forwardingAddrs) release(i forwardingAddrIndex, user table.Slot) {
	if i == 0 {
		return
	}
	users := f.all[i].users
	users[user]--
	if users[user] == 0 {
		delete(users, user)
	}
	if len(users) == 0 {
		delete(f.byAddr, f.all[i].addr)
		f.all[i] = forwardingAddr{}
		f.free = append(f.free, i)
		f.sorted = nil
		f.dirty.Remove(i)
	}
}

// countPrefixLength keeps prefixLengths current as a prefix gains or loses its intra-area or inter-area route.
func (f *forwardingAddrs) countPrefixLength(prefix netip.Prefix, had, has bool) {
	if had {
		f.prefixLengths[prefix.Bits()]--
	}
	if has {
		f.prefixLengths[prefix.Bits()]++
	}
}

// markWithin has the forwarding addresses within a prefix resolved again.
func (f *forwardingAddrs) markWithin(packed table.Prefix) {
	if f.dirty.Len() == len(f.byAddr) {
		return
	}
	if f.sorted == nil {
		f.sorted = slices.SortedFunc(maps.Keys(f.byAddr), netip.Addr.Compare)
	}
	prefix := packed.Unpack()
	at, _ := slices.BinarySearchFunc(f.sorted, prefix.Addr(), netip.Addr.Compare)
	for ; at < len(f.sorted) && prefix.Contains(f.sorted[at]); at++ {
		f.dirty.Add(f.byAddr[f.sorted[at]])
	}
}

func (c *Calculator) resolveForwardingAddrs() {
	for i, ok := c.forwardingAddrs.dirty.Pop(); ok; i, ok = c.forwardingAddrs.dirty.Pop() {
		f := &c.forwardingAddrs.all[i]
		if route := c.routeToForwardingAddr(f.addr); !route.equal(f.route) {
			f.route = route
			for _, slot := range slices.Sorted(maps.Keys(f.users)) {
				c.dirtyExternal.Add(slot)
			}
		}
	}
}

// routeToForwardingAddr is from RFC 2328 §16.4 step 3: look up the forwarding address among the intra-area and
// inter-area routes.
func (c *Calculator) routeToForwardingAddr(addr netip.Addr) routeEntry {
	own := slices.ContainsFunc(c.interfaces.all, func(i Interface) bool { return slices.Contains(i.Addrs, addr) })
	if own || !addr.IsGlobalUnicast() { // RFC 5340 A.4.7
		return routeEntry{}
	}
	if d := c.longestInternalMatch(addr); d != nil {
		return routeToAddrIn(d.best, d.prefix.Unpack(), addr)
	}
	return routeEntry{}
}

// Covers reports whether an intra-area or inter-area route leads to an address, as one must to a forwarding address.
func (c *Calculator) Covers(addr netip.Addr) bool {
	return addr.IsValid() && c.longestInternalMatch(addr) != nil
}

func (c *Calculator) longestInternalMatch(addr netip.Addr) *destination {
	for bits := addr.BitLen(); bits >= 0; bits-- {
		if c.forwardingAddrs.prefixLengths[bits] == 0 {
			continue
		}
		prefix, _ := addr.Prefix(bits)
		if d := c.find(prefix); d != nil && d.internal {
			return d
		}
	}
	return nil
}

// routeToAddrIn turns the route to a prefix into the route to an address in it. On an attached link, the address
// itself is the next hop.
func routeToAddrIn(route routeEntry, prefix netip.Prefix, addr netip.Addr) routeEntry {
	if route.discards() || route.local && prefix.IsSingleIP() { // no router has the address, or we have it ourselves
		return routeEntry{}
	}
	route.hops = route.hops.withoutLabels() // they lead to the prefix, and say nothing of what lies behind the address
	if route.attached {
		hops := slices.Clone(route.hops.slice())
		if len(hops) == 0 { // a database need not say which link the root's own prefix is on
			hops = []NextHop{{}}
		}
		for i := range hops {
			if hops[i].RouterID == 0 {
				hops[i].Addr = addr
			}
		}
		route.hops = newHopSet(hops...)
	}
	return route
}
