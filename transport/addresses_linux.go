package transport

import (
	"cmp"
	"net/netip"
	"slices"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// An address is one entry of "ip address".
type address struct {
	local netip.Addr
	peer  netip.Prefix // local with its length, unless the address has a peer
	rank  int          // the lowest comes first
}

func parseAddress(data []byte) (a address, usable bool) {
	var peer netip.Addr
	attributes, err := netlink.NewAttributeDecoder(data[unix.SizeofIfAddrmsg:])
	for err == nil && attributes.Next() {
		switch attributes.Type() {
		case unix.IFA_ADDRESS:
			peer, _ = netip.AddrFromSlice(attributes.Bytes())
		case unix.IFA_LOCAL:
			a.local, _ = netip.AddrFromSlice(attributes.Bytes())
		}
	}
	bits, flags, scope := int(data[1]), data[2], int(data[3])
	a.local, a.peer = cmp.Or(a.local, peer), netip.PrefixFrom(cmp.Or(peer, a.local), bits)
	if !a.local.Is4() {
		return a, a.peer.IsValid() && flags&(unix.IFA_F_TENTATIVE|unix.IFA_F_DADFAILED) == 0
	}
	// IPv4 follows IPv6: primary addresses before secondary ones, and among each the widest scope first.
	if a.rank = 1 + scope; flags&unix.IFA_F_SECONDARY != 0 {
		a.rank += unix.RT_SCOPE_NOWHERE + 1
	}
	return a, a.peer.IsValid()
}

// is reports whether the kernel takes the two for one. IPv4 can hold an address with several lengths or peers.
func (a address) is(b address) bool {
	return a.local == b.local && (!a.local.Is4() || a.peer == b.peer)
}

// prefix has the length of the peer's prefix only if that holds the address.
func (a address) prefix() netip.Prefix {
	if a.peer.Contains(a.local) {
		return netip.PrefixFrom(a.local, a.peer.Bits())
	}
	return netip.PrefixFrom(a.local, a.local.BitLen())
}

// withAddrMessage keeps addresses of one rank in the order of their arrival, so that a new one does not displace the
// one in use.
func (link kernelLink) withAddrMessage(data []byte, added bool) kernelLink {
	a, usable := parseAddress(data)
	link.addresses = slices.Clone(link.addresses)
	switch at, keep := slices.IndexFunc(link.addresses, a.is), added && usable; {
	case at < 0 && keep:
		link.addresses = append(link.addresses, a)
	case at >= 0 && keep:
		link.addresses[at] = a
	case at >= 0:
		link.addresses = slices.Delete(link.addresses, at, at+1)
	}
	slices.SortStableFunc(link.addresses, func(a, b address) int { return cmp.Compare(a.rank, b.rank) })
	link.Addrs = make([]netip.Prefix, 0, len(link.addresses))
	for _, each := range link.addresses {
		if prefix := each.prefix(); !each.local.Is4() || !slices.Contains(link.Addrs, prefix) {
			link.Addrs = append(link.Addrs, prefix)
		}
	}
	return link
}
