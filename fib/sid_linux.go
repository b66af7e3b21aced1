package fib

import (
	"encoding/binary"
	"errors"
	"iter"
	"net/netip"
	"slices"
	"time"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// From linux/mpls.h, mpls_iptunnel.h and seg6_local.h.
const (
	labelBits     = 20
	labelShift    = 12
	bottomOfStack = 1 << 8
	mplsTunnelDst = 1

	seg6LocalAction  = 1
	seg6LocalTable   = 3
	seg6LocalNH6     = 5
	seg6ActionEnd    = 1
	seg6ActionEndX   = 2
	seg6ActionEndDT6 = 7

	loopbackIndex = 1
	maxLabelHops  = 32 // an MPLS route must fit a page
)

func appendBytes(b []byte, kind uint16, value []byte) []byte {
	b = append(appendAttribute(b, kind, len(value)), value...)
	return append(b, make([]byte, -len(value)&(unix.RTA_ALIGNTO-1))...)
}

func appendEncap(b []byte, kind uint16, attributes []byte) []byte {
	return appendBytes(appendBytes(b, unix.RTA_ENCAP_TYPE, native.AppendUint16(nil, kind)), unix.RTA_ENCAP|unix.NLA_F_NESTED, attributes)
}

func encodeLabels(labels ...lsa.Label) (b []byte) {
	for n, label := range labels {
		entry := uint32(label) << labelShift
		if n == len(labels)-1 {
			entry |= bottomOfStack
		}
		b = binary.BigEndian.AppendUint32(b, entry)
	}
	return b
}

func decodeLabels(b []byte) (labels []lsa.Label) {
	for ; len(b) >= 4; b = b[4:] {
		labels = append(labels, lsa.Label(binary.BigEndian.Uint32(b)>>labelShift))
	}
	return labels
}

// appendPush has a next hop of an IP route push its labels, if it has any.
func appendPush(b []byte, labels spf.LabelStack) []byte {
	if labels.Len() == 0 {
		return b
	}
	return appendEncap(b, unix.LWTUNNEL_ENCAP_MPLS, appendBytes(nil, mplsTunnelDst, encodeLabels(labels.Labels()...)))
}

// An encap is the attributes RTA_ENCAP_TYPE and RTA_ENCAP of a route or of one of its next hops.
type encap struct {
	kind       uint16
	attributes []byte
}

// note passes over any other attribute.
func (e *encap) note(attribute []byte) {
	value := attribute[unix.SizeofRtAttr:]
	switch native.Uint16(attribute[2:]) &^ unix.NLA_F_NESTED {
	case unix.RTA_ENCAP:
		e.attributes = value
	case unix.RTA_ENCAP_TYPE:
		e.kind = decodeUint16(value)
	}
}

// find returns one attribute of a kind of encapsulation, or nil.
func (e *encap) find(kind, wanted uint16) []byte {
	for attribute := range records(e.attributes, unix.SizeofRtAttr) {
		if e.kind == kind && native.Uint16(attribute[2:]) == wanted {
			return attribute[unix.SizeofRtAttr:]
		}
	}
	return nil
}

func (e *encap) labels() spf.LabelStack {
	return spf.NewLabelStack(decodeLabels(e.find(unix.LWTUNNEL_ENCAP_MPLS, mplsTunnelDst))...)
}

// standIn returns the address by which an End.X route names its neighbor. Linux accepts a link-local one there and then drops
// every packet, and OSPF knows no other. So each neighbor gets a host route in the discard-only prefix 100::/64 (RFC 6666).
// The address is only looked up, and is in no packet.
func standIn(h ospfv3.NextHop) netip.Addr {
	addr := [16]byte{0: 1}
	binary.BigEndian.PutUint64(addr[8:], uint64(h.InterfaceID)<<32|uint64(h.RouterID))
	return netip.AddrFrom16(addr)
}

func isStandIn(p netip.Prefix) bool {
	return p.IsSingleIP() && netip.PrefixFrom(netip.AddrFrom16([16]byte{0: 1}), 64).Contains(p.Addr())
}

// sidHead returns what names a route, and is all that its removal needs.
func (c *conn) sidHead(key sidKey) []byte {
	if !key.addr.IsValid() {
		b := []byte{unix.AF_MPLS, labelBits, 0, 0, unix.RT_TABLE_MAIN, c.config.Protocol, unix.RT_SCOPE_UNIVERSE, unix.RTN_UNICAST, 0, 0, 0, 0}
		return appendBytes(b, unix.RTA_DST, encodeLabels(key.label))
	}
	b := []byte{unix.AF_INET6, 128, 0, 0, unix.RT_TABLE_UNSPEC, c.config.Protocol, unix.RT_SCOPE_UNIVERSE, unix.RTN_UNICAST, 0, 0, 0, 0}
	return appendUint32(appendUint32(appendAddr(b, unix.RTA_DST, key.addr), unix.RTA_TABLE, c.config.Table), unix.RTA_PRIORITY, c.config.Metric)
}

// sidRoutes yields the messages for a table, in the order in which to write them.
func (c *conn) sidRoutes(t ospfv3.SIDTable) iter.Seq2[sidKey, []byte] {
	return func(yield func(sidKey, []byte) bool) {
		for _, r := range t.Labels {
			if key := (sidKey{label: r.Label}); !yield(key, appendLabelHops(c.sidHead(key), r.NextHops)) {
				return
			}
		}
		// An End route on the loopback drops every packet, so it goes on a link with a neighbor. Without one no packet comes.
		first := slices.IndexFunc(t.SRv6, func(s ospfv3.LocalSID) bool { return s.Behavior == lsa.BehaviorEndX })
		if first < 0 {
			return
		}
		for _, s := range t.SRv6 {
			action := appendUint32(nil, seg6LocalAction, seg6ActionEnd)
			link := t.SRv6[first].NextHop.InterfaceID
			if s.Behavior == lsa.BehaviorEndDT6 { // table zero is an ordinary lookup, which also finds the host's own addresses
				action = appendUint32(appendUint32(nil, seg6LocalAction, seg6ActionEndDT6), seg6LocalTable, unix.RT_TABLE_UNSPEC)
			}
			if s.Behavior == lsa.BehaviorEndX {
				neighbor := sidKey{addr: standIn(s.NextHop)}
				action = appendAddr(appendUint32(nil, seg6LocalAction, seg6ActionEndX), seg6LocalNH6, neighbor.addr)
				link = s.NextHop.InterfaceID
				if !yield(neighbor, appendUint32(appendAddr(c.sidHead(neighbor), unix.RTA_GATEWAY, s.NextHop.Addr), unix.RTA_OIF, uint32(link))) {
					return
				}
			}
			key := sidKey{addr: s.SID}
			if !yield(key, appendEncap(appendUint32(c.sidHead(key), unix.RTA_OIF, uint32(link)), unix.LWTUNNEL_ENCAP_SEG6_LOCAL, action)) {
				return
			}
		}
	}
}

// appendLabelHops sends a label without next hops to the loopback, where what follows it is looked up.
func appendLabelHops(b []byte, hops []spf.NextHop) []byte {
	hops = slices.DeleteFunc(slices.Clone(hops), func(h spf.NextHop) bool { return !h.Addr.IsValid() })
	if len(hops) == 0 {
		return appendUint32(b, unix.RTA_OIF, loopbackIndex)
	}
	var multipath []byte
	for _, h := range hops[:min(len(hops), maxLabelHops)] {
		family := uint16(unix.AF_INET6)
		if h.Addr.Is4() {
			family = unix.AF_INET
		}
		each := appendBytes(native.AppendUint32(make([]byte, 4), uint32(h.InterfaceID)), unix.RTA_VIA, append(native.AppendUint16(nil, family), h.Addr.AsSlice()...))
		if h.Labels.Len() > 0 {
			each = appendBytes(each, unix.RTA_NEWDST, encodeLabels(h.Labels.Labels()...))
		}
		native.PutUint16(each, uint16(len(each)))
		multipath = append(multipath, each...)
	}
	return appendBytes(b, unix.RTA_MULTIPATH, multipath)
}

// supports removes a route that cannot exist, with an encapsulation. The kernel checks the type of that first.
func (c *conn) supports(f feature) bool {
	if f == groupsFeature {
		return c.supportsGroups()
	}
	kind := [...]uint16{mplsFeature: unix.LWTUNNEL_ENCAP_MPLS, srv6Feature: unix.LWTUNNEL_ENCAP_SEG6_LOCAL}[f]
	message := appendBytes(c.sidHead(sidKey{addr: netip.IPv6Unspecified()}), unix.RTA_ENCAP_TYPE, native.AppendUint16(nil, kind))
	return !errors.Is(c.request(unix.RTM_DELROUTE, 0, message), unix.EOPNOTSUPP)
}

// listSIDs returns the routes of ours that the kernel has.
func (c *conn) listSIDs(withLabels bool) (map[sidKey]bool, error) {
	present := map[sidKey]bool{}
	var l kernelRoute
	query := []byte{unix.AF_INET6, routeProtocol: c.config.Protocol, unix.SizeofRtMsg - 1: 0}
	err := c.dump(unix.RTM_GETROUTE, query, func(data []byte) {
		if l.decode(data) && l.forSRv6 && l.protocol == c.config.Protocol && l.table == c.config.Table && l.metric == c.config.Metric {
			present[sidKey{addr: l.prefix.Unpack().Addr()}] = true
		}
	})
	if err != nil || !withLabels {
		return present, err
	}
	query[0] = unix.AF_MPLS
	return present, c.dump(unix.RTM_GETROUTE, query, func(data []byte) {
		if len(data) < unix.SizeofRtMsg || data[0] != unix.AF_MPLS || data[routeProtocol] != c.config.Protocol {
			return
		}
		for attribute := range records(data[unix.SizeofRtMsg:], unix.SizeofRtAttr) {
			if labels := decodeLabels(attribute[unix.SizeofRtAttr:]); native.Uint16(attribute[2:]) == unix.RTA_DST && len(labels) == 1 {
				present[sidKey{label: labels[0]}] = true
			}
		}
	})
}

// writeSID replaces only a route that is known to be ours.
func (c *conn) writeSID(message []byte, isOurs bool) error {
	if isOurs {
		return c.request(unix.RTM_NEWROUTE, netlink.Create|netlink.Replace, message)
	}
	return c.request(unix.RTM_NEWROUTE, netlink.Create|netlink.Excl, message)
}

func (c *conn) removeSID(key sidKey) error {
	if err := c.request(unix.RTM_DELROUTE, 0, c.sidHead(key)); !errors.Is(err, unix.ESRCH) {
		return err
	}
	return nil
}

func (c *conn) request(kind netlink.HeaderType, flags netlink.HeaderFlags, message []byte) error {
	if err := c.socket.SetReadDeadline(time.Now().Add(readTimeout)); err != nil {
		return err
	}
	_, err := c.socket.Execute(netlink.Message{Header: netlink.Header{Type: kind, Flags: flags | netlink.Request | netlink.Acknowledge}, Data: message})
	return err
}
