package transport

import (
	"cmp"
	"encoding/binary"
	"maps"
	"net/netip"
	"slices"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// An address is one entry of "ip address".
type address struct {
	local netip.Addr
	peer  netip.Prefix // local with its length, unless the address has a peer
	flags uint8
	scope uint8
	// born orders addresses by age. In IPv6 it is the kernel's time of creation in hundredths of a second, which is the
	// same for every reader. In IPv4 it counts arrivals, since a dump lists the oldest first.
	created     uint64
	unconfirmed bool // events were lost, and the kernel has not named it since
}

// An addressKey is what the kernel tells addresses apart by. IPv4 can hold one with several lengths or peers.
type addressKey struct {
	local netip.Addr
	peer  netip.Prefix
}

func parseAddress(data []byte) address {
	a := address{flags: data[2], scope: data[3]}
	var peer netip.Addr
	attributes, err := netlink.NewAttributeDecoder(data[unix.SizeofIfAddrmsg:])
	for err == nil && attributes.Next() {
		value := attributes.Bytes()
		switch attributes.Type() {
		case unix.IFA_ADDRESS:
			peer, _ = netip.AddrFromSlice(value)
		case unix.IFA_LOCAL:
			a.local, _ = netip.AddrFromSlice(value)
		case unix.IFA_CACHEINFO:
			a.created = uint64(word(value, 2)) // cstamp
		}
	}
	a.local = cmp.Or(a.local, peer)
	a.peer = netip.PrefixFrom(cmp.Or(peer, a.local), int(data[1]))
	return a
}

// word returns one of an array of 32-bit numbers, or zero if the kernel's array is shorter.
func word(array []byte, index int) uint32 {
	if len(array) < 4*(index+1) {
		return 0
	}
	return binary.NativeEndian.Uint32(array[4*index:])
}

func (a address) key() addressKey {
	if a.local.Is4() {
		return addressKey{a.local, a.peer}
	}
	return addressKey{local: a.local}
}

func (a address) usable() bool {
	return a.peer.IsValid() && (a.local.Is4() || a.flags&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) == 0)
}

// prefix has the length of the peer's prefix only if that holds the address.
func (a address) prefix() netip.Prefix {
	if a.peer.Contains(a.local) {
		return netip.PrefixFrom(a.local, a.peer.Bits())
	}
	return netip.PrefixFrom(a.local, a.local.BitLen())
}

// compare puts the preferred address first. The older one wins a tie, so that a new one does not displace it.
func (a address) compare(b address) int {
	flag := func(f uint8) int { return cmp.Compare(a.flags&f, b.flags&f) }
	switch {
	case a.local.Is4() != b.local.Is4():
		return cmp.Compare(b.local.BitLen(), a.local.BitLen())
	case a.local.Is4(): // a wider scope has a lower number
		return cmp.Or(flag(unix.IFA_F_SECONDARY), cmp.Compare(a.scope, b.scope), cmp.Compare(a.created, b.created))
	}
	// A deprecated address is no source while there is another (RFC 4862 §5.5.4).
	return cmp.Or(cmp.Compare(b.scope, a.scope), flag(unix.IFA_F_DEPRECATED), cmp.Compare(a.created, b.created), a.local.Compare(b.local))
}

// addresses are the usable ones of a link.
type addresses struct {
	byKey    map[addressKey]address
	arrivals uint64
}

func (all *addresses) apply(a address, added bool) {
	if !added || !a.usable() {
		delete(all.byKey, a.key())
		return
	}
	if a.local.Is4() {
		all.arrivals++
		a.created = all.arrivals
		// A secondary address that is promoted goes behind the primary ones, as a new one does.
		if old, known := all.byKey[a.key()]; known && (old.flags^a.flags)&unix.IFA_F_SECONDARY == 0 {
			a.created = old.created
		}
	}
	all.byKey[a.key()] = a
}

// prefixes returns [Link.Addrs].
func (all *addresses) prefixes() []netip.Prefix {
	prefixes := make([]netip.Prefix, 0, len(all.byKey))
	listed := make(map[netip.Prefix]bool, len(all.byKey))
	for _, a := range slices.SortedFunc(maps.Values(all.byKey), address.compare) {
		if prefix := a.prefix(); !listed[prefix] {
			prefixes = append(prefixes, prefix)
			listed[prefix] = true
		}
	}
	return prefixes
}
