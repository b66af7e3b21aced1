package spf

import (
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/table"
)

// A forwarderIndex is a place in forwarders.all. Zero is none.
type forwarderIndex = table.Slot

// A forwarder is one forwarding address, the way to it, and the destinations that depend on that.
type forwarder struct {
	addr  netip.Addr
	way   choice
	users map[table.Slot]int
}

// forwarders lets a changed prefix find the externals that it affects, and no others.
type forwarders struct {
	all    []forwarder
	free   []forwarderIndex
	byAddr map[netip.Addr]forwarderIndex
	sorted []netip.Addr // nil when out of date
	dirty  table.Set

	lengths [129]int // how many routes inside the AS have each prefix length
}

func (f *forwarders) use(addr netip.Addr, user table.Slot) forwarderIndex {
	if !addr.IsValid() {
		return 0
	}
	if f.byAddr == nil {
		f.byAddr, f.all = map[netip.Addr]forwarderIndex{}, make([]forwarder, 1)
	}
	i, ok := f.byAddr[addr]
	if !ok {
		if last := len(f.free) - 1; last >= 0 {
			i, f.free = f.free[last], f.free[:last]
		} else {
			i, f.all = forwarderIndex(len(f.all)), append(f.all, forwarder{})
		}
		f.all[i], f.byAddr[addr], f.sorted = forwarder{addr: addr, users: map[table.Slot]int{}}, i, nil
		f.dirty.Add(i)
	}
	f.all[i].users[user]++
	return i
}

func (f *forwarders) release(i forwarderIndex, user table.Slot) {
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
		f.all[i], f.free, f.sorted = forwarder{}, append(f.free, i), nil
		f.dirty.Remove(i)
	}
}

// count follows a prefix gaining or losing its route inside the AS.
func (f *forwarders) count(prefix netip.Prefix, had, has bool) {
	if had {
		f.lengths[prefix.Bits()]--
	}
	if has {
		f.lengths[prefix.Bits()]++
	}
}

func (f *forwarders) markWithin(packed table.Prefix) {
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

func (c *Calculator) resolveForwarders() {
	for i, ok := c.forwarders.dirty.Pop(); ok; i, ok = c.forwarders.dirty.Pop() {
		f := &c.forwarders.all[i]
		if way := c.wayToAddr(f.addr); !way.equal(f.way) {
			f.way = way
			for _, slot := range slices.Sorted(maps.Keys(f.users)) {
				c.dirtyOutside.Add(slot)
			}
		}
	}
}

// wayToAddr is RFC 2328 §16.4 step 3 for a forwarding address.
func (c *Calculator) wayToAddr(addr netip.Addr) choice {
	own := slices.ContainsFunc(c.firstHops.interfaces, func(i Interface) bool { return slices.Contains(i.Addrs, addr) })
	if own || !addr.IsGlobalUnicast() { // RFC 5340 A.4.7
		return choice{}
	}
	if d := c.longestInside(addr); d != nil {
		return through(d.best, d.prefix.Unpack(), addr)
	}
	return choice{}
}

// Covers reports whether a route inside the AS leads to an address, as one must to a forwarding address.
func (c *Calculator) Covers(addr netip.Addr) bool {
	return addr.IsValid() && c.longestInside(addr) != nil
}

func (c *Calculator) longestInside(addr netip.Addr) *destination {
	for bits := addr.BitLen(); bits >= 0; bits-- {
		if c.forwarders.lengths[bits] == 0 {
			continue
		}
		prefix, _ := addr.Prefix(bits)
		if d := c.find(prefix); d != nil && d.inside {
			return d
		}
	}
	return nil
}

// through makes a route to a prefix the way to an address in it. On an attached link, that is the next hop itself.
func through(route choice, prefix netip.Prefix, addr netip.Addr) choice {
	if route.discards() || route.local && prefix.IsSingleIP() { // it is nobody's, or our own
		return choice{}
	}
	if route.attached {
		hops := slices.Clone(route.hops.list())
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
