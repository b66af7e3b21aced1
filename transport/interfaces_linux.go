package transport

import (
	"encoding/binary"
	"maps"
	"slices"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3/lsa"
)

// A kernelLink is what the kernel has said of one interface.
type kernelLink struct {
	Link        // without what follows from the other fields
	addresses   addresses
	sysctls     sysctls
	vrf         bool
	unconfirmed bool // events were lost, and the kernel has not named it since
}

// interfaces are the kernel's, as its messages describe them.
type interfaces struct {
	byIndex map[int]*kernelLink
	all     sysctls
	changed map[int]bool // the links that may have changed since they were last published
}

// apply takes an event or an entry of a dump.
func (in *interfaces) apply(m netlink.Message) {
	if len(m.Data) < unix.SizeofIfAddrmsg {
		return
	}
	family := m.Data[0]
	index := int(binary.NativeEndian.Uint32(m.Data[4:]))
	link := in.byIndex[index]
	switch kind := m.Header.Type; {
	// A bridge reports on its ports with these types too, in a family of its own.
	case kind == unix.RTM_DELLINK && family == unix.AF_UNSPEC:
		delete(in.byIndex, index)
	case kind == unix.RTM_NEWLINK && family == unix.AF_UNSPEC && len(m.Data) >= unix.SizeofIfInfomsg:
		if link == nil {
			link = &kernelLink{Link: Link{InterfaceID: lsa.InterfaceID(index)}, addresses: addresses{byKey: map[addressKey]address{}}}
			in.byIndex[index] = link
		}
		link.apply(m.Data)
	case (kind == unix.RTM_NEWADDR || kind == unix.RTM_DELADDR) && (family == unix.AF_INET6 || family == unix.AF_INET) && link != nil:
		link.addresses.apply(parseAddress(m.Data), kind == unix.RTM_NEWADDR)
	default:
		return
	}
	in.changed[index] = true
}

// markUnconfirmed marks everything, so that sweep removes what the kernel does not name again.
func (in *interfaces) markUnconfirmed() {
	for _, link := range in.byIndex {
		link.unconfirmed = true
		for key, a := range link.addresses.byKey {
			a.unconfirmed = true
			link.addresses.byKey[key] = a
		}
	}
}

func (in *interfaces) sweep() {
	for index, link := range in.byIndex {
		in.changed[index] = true
		maps.DeleteFunc(link.addresses.byKey, func(_ addressKey, a address) bool { return a.unconfirmed })
		if link.unconfirmed {
			delete(in.byIndex, index)
		}
	}
}

// describe returns the zero link for one that is gone. A VRF's device is the loopback of the sockets in that VRF.
func (in *interfaces) describe(index int, device string) Link {
	known := in.byIndex[index]
	if known == nil {
		return Link{}
	}
	link := known.Link
	link.Addrs = known.addresses.prefixes()
	link.Loopback = link.Loopback || known.vrf && slices.Contains(link.names(), device)
	known.sysctls.describe(&link, in.all)
	return link
}

func (l Link) names() []string { return append([]string{l.Name}, l.AltNames...) }

func (link *kernelLink) apply(data []byte) {
	const working = unix.IFF_UP | unix.IFF_RUNNING | unix.IFF_LOWER_UP
	flags := binary.NativeEndian.Uint32(data[8:])
	link.unconfirmed = false
	link.Up = flags&working == working
	link.Loopback = flags&unix.IFF_LOOPBACK != 0
	link.PointToPoint = flags&unix.IFF_POINTOPOINT != 0
	var altNames []string
	full := false // every full description has the MTU; a wireless event has the name alone
	ipv6LinkMTU := 0
	before := max(link.MTU, link.IPv4MTU)
	attributes, err := netlink.NewAttributeDecoder(data[unix.SizeofIfInfomsg:])
	for err == nil && attributes.Next() {
		switch attributes.Type() {
		case unix.IFLA_IFNAME:
			link.Name = attributes.String()
		case unix.IFLA_PROP_LIST:
			altNames = altNamesIn(attributes.Bytes())
		case unix.IFLA_MTU:
			link.MTU = int(attributes.Uint32())
			link.IPv4MTU = 0
			full = true
		case unix.IFLA_LINKINFO:
			link.vrf = unix.ByteSliceToString(attribute(attributes.Bytes(), unix.IFLA_INFO_KIND)) == "vrf"
		case unix.IFLA_AF_SPEC:
			link.sysctls = sysctlsIn(attributes.Bytes())
			ipv6LinkMTU = int(word(ipv6ConfIn(attributes.Bytes()), ipv6MTU)) // the kernel sends no event when this alone changes
		}
	}
	if full {
		link.AltNames = altNames
	}
	// A new MTU of the device becomes that of IPv6 too, but only after the kernel has told of it.
	if ipv6LinkMTU != 0 && ipv6LinkMTU < link.MTU && (before == 0 || before == link.MTU) {
		link.MTU, link.IPv4MTU = ipv6LinkMTU, link.MTU
	}
}

func altNamesIn(properties []byte) (names []string) {
	attributes, err := netlink.NewAttributeDecoder(properties)
	for err == nil && attributes.Next() {
		if attributes.Type() == unix.IFLA_ALT_IFNAME {
			names = append(names, attributes.String())
		}
	}
	return names
}

func attribute(list []byte, kind uint16) []byte {
	attributes, err := netlink.NewAttributeDecoder(list)
	for err == nil && attributes.Next() {
		if attributes.Type() == kind {
			return attributes.Bytes()
		}
	}
	return nil
}
