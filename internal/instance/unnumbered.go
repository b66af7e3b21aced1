package instance

import (
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// borrowing picks the next hop that an IPv4 link without an address of its own puts into its Link-LSA (RFC 5838 §2.5).
//
// It is a loopback address. It stays the same for as long as it can, and is none that a neighbor has too, such as an anycast
// address: a kernel refuses its own address as a gateway.
type borrowing struct {
	loopbacks []netip.Addr // sorted
	inUse     bool         // an interface borrowed when they were last looked at
	dirty     bool         // the neighbors' addresses have to be looked at again
	changed   bool         // they have been, since the host last asked
}

func (b *borrowing) has(addr netip.Addr) bool {
	_, found := slices.BinarySearchFunc(b.loopbacks, addr, netip.Addr.Compare)
	return found
}

// SetLoopbackAddrs takes the router's IPv4 loopback addresses, sorted. It keeps the slice.
func (in *Instance) SetLoopbackAddrs(now time.Time, addrs []netip.Addr) {
	in.borrowing.loopbacks = addrs
	in.borrowing.dirty = in.borrowing.inUse
	in.updateBorrowedAddrs(now)
}

// Borrows reports whether the interface is active with a loopback's address as its next hop.
func (i *Interface) Borrows() bool {
	link := i.Link()
	link.Borrowed = netip.Addr{}
	return i.Speaks() && !link.Gateway(i.Config().Family).IsValid()
}

// BorrowsSharedAddr reports whether a neighbor has that address too, which happens only if there is no other.
func (i *Interface) BorrowsSharedAddr() bool { return i.neighborsHave[i.Link().Borrowed] }

// BorrowingChanged reports whether [Interface.BorrowsSharedAddr] may have changed since the last call.
func (in *Instance) BorrowingChanged() bool {
	changed := in.borrowing.changed
	in.borrowing.changed = false
	return changed
}

func (in *Instance) borrowedAddr(i *Interface) netip.Addr {
	b, current := &in.borrowing, i.Link().Borrowed
	if !in.config.Family.Is4() || len(b.loopbacks) == 0 {
		return netip.Addr{}
	}
	if b.has(current) && !i.neighborsHave[current] {
		return current
	}
	unshared := slices.IndexFunc(b.loopbacks, func(addr netip.Addr) bool { return !i.neighborsHave[addr] })
	return b.loopbacks[max(unshared, 0)]
}

func (in *Instance) updateBorrowedAddrs(now time.Time) {
	for _, i := range in.interfaces {
		if in.borrowedAddr(i) != i.Link().Borrowed {
			in.SetLink(now, i, i.Link())
		}
	}
}

// trackSharedAddrs notices an LSA of another router that has, or had, one of our loopback addresses.
func (in *Instance) trackSharedAddrs(c lsdb.Change, role lsaview.Role) {
	if in.borrowing.inUse && (role == lsaview.Link || role == lsaview.IntraAreaPrefix) && c.Significant() {
		in.borrowing.dirty = in.borrowing.dirty || len(in.ourAddrsIn(c.Old)) > 0 || len(in.ourAddrsIn(c.New)) > 0
	}
}

// ourAddrsIn returns those of our loopback addresses that a Link-LSA or an Intra-Area-Prefix-LSA gives as its router's own.
func (in *Instance) ourAddrsIn(l lsa.LSA) (addrs []netip.Addr) {
	view := in.reader.ReadLive(l)
	if view.Role != lsaview.Link && view.Referenced.Role != lsaview.Router {
		return nil
	}
	if in.borrowing.has(view.Addr) {
		addrs = append(addrs, view.Addr)
	}
	for _, p := range view.Prefixes {
		if p.Prefix.IsSingleIP() && in.borrowing.has(p.Prefix.Addr()) {
			addrs = append(addrs, p.Prefix.Addr())
		}
	}
	return addrs
}

// avoidSharedAddrs finds the addresses that we share with neighbors, and moves the interfaces that borrow one of them.
func (in *Instance) avoidSharedAddrs(now time.Time) {
	b := &in.borrowing
	if !b.dirty {
		return
	}
	b.inUse = false
	borrowers := map[lsa.RouterID][]*Interface{} // by neighbor
	for _, i := range in.interfaces {
		i.neighborsHave = nil
		if !i.Borrows() {
			continue
		}
		b.inUse = true
		i.neighborsHave = map[netip.Addr]bool{}
		for n := range i.Neighbors() {
			borrowers[n.Info().RouterID] = append(borrowers[n.Info().RouterID], i)
		}
	}
	for store := range in.DB.Stores() {
		if store.Domain() == lsdb.AS() || len(borrowers) == 0 {
			continue
		}
		for entry := range store.All() {
			for _, i := range borrowers[entry.LSA.Key().AdvRouter] {
				for _, addr := range in.ourAddrsIn(entry.LSA) {
					i.neighborsHave[addr] = true
				}
			}
		}
	}
	in.updateBorrowedAddrs(now)
	b.dirty = false
	b.changed = true
}
