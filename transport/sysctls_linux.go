package transport

import (
	"encoding/binary"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// From linux/netconf.h, linux/ip.h and linux/ipv6.h.
const (
	sizeofNetconfmsg  = 4
	netconfIndex      = 1
	netconfForwarding = 2
	netconfRPFilter   = 3
	netconfAll        = 1<<32 - 1 // the index of net.*.conf.all
	netconfDefault    = 1<<32 - 2

	// Places in the arrays IFLA_INET_CONF and IFLA_INET6_CONF.
	ipv4Forwarding      = 0
	ipv4RPFilter        = 7
	ipv6MTU             = 2
	ipv6ForceForwarding = 59 // since Linux 6.17
)

// sysctls are those of one link, or of "all", that decide whether a packet is forwarded.
type sysctls struct {
	// A link's own net.ipv6.conf.NAME.forwarding only chooses between a host's and a router's neighbor discovery.
	// So for a link this is force_forwarding.
	forwardsIPv6 bool
	forwardsIPv4 bool // only a link's own counts: writing that of "all" writes each link's
	rpFilter     bool
}

// describe states what follows from a link's sysctls and those of "all".
func (own sysctls) describe(link *Link, all sysctls) {
	link.NoIPv6Forwarding = !own.forwardsIPv6 && !all.forwardsIPv6
	link.NoIPv4Forwarding = !own.forwardsIPv4
	link.ReversePathFilter = own.rpFilter || all.rpFilter
}

// sysctlsIn reads the attribute IFLA_AF_SPEC.
func sysctlsIn(families []byte) sysctls {
	ipv4 := attribute(attribute(families, unix.AF_INET), unix.IFLA_INET_CONF)
	return sysctls{
		forwardsIPv6: word(ipv6ConfIn(families), ipv6ForceForwarding) != 0,
		forwardsIPv4: word(ipv4, ipv4Forwarding) != 0,
		rpFilter:     word(ipv4, ipv4RPFilter) != 0,
	}
}

func ipv6ConfIn(families []byte) []byte {
	return attribute(attribute(families, unix.AF_INET6), unix.IFLA_INET6_CONF)
}

func netconfValue(m netlink.Message, kind uint16) uint32 {
	return word(attribute(m.Data[min(sizeofNetconfmsg, len(m.Data)):], kind), 0)
}

func querySysctlsOfAll(queries *netlink.Conn) (all sysctls, _ error) {
	for _, family := range []byte{unix.AF_INET6, unix.AF_INET} {
		index, err := netlink.MarshalAttributes([]netlink.Attribute{{Type: netconfIndex, Data: binary.NativeEndian.AppendUint32(nil, netconfAll)}})
		if err != nil {
			return all, err
		}
		header := netlink.Header{Type: unix.RTM_GETNETCONF, Flags: netlink.Request}
		answers, err := queries.Execute(netlink.Message{Header: header, Data: append([]byte{family, sizeofNetconfmsg - 1: 0}, index...)})
		if err != nil {
			return all, err
		}
		for _, m := range answers {
			if family == unix.AF_INET6 {
				all.forwardsIPv6 = netconfValue(m, netconfForwarding) != 0
			} else {
				all.rpFilter = netconfValue(m, netconfRPFilter) != 0
			}
		}
	}
	return all, nil
}

func querySysctlsOfLink(queries *netlink.Conn, index int) (own sysctls, _ error) {
	request := make([]byte, unix.SizeofIfInfomsg)
	binary.NativeEndian.PutUint32(request[4:], uint32(index))
	answers, err := queries.Execute(netlink.Message{Header: netlink.Header{Type: unix.RTM_GETLINK, Flags: netlink.Request}, Data: request})
	for _, m := range answers {
		own = sysctlsIn(attribute(m.Data[min(unix.SizeofIfInfomsg, len(m.Data)):], unix.IFLA_AF_SPEC))
	}
	return own, err
}
