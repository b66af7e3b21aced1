package fib

import (
	"errors"

	"github.com/mdlayher/netlink"
	"golang.org/x/sys/unix"
)

// From linux/nexthop.h, rtnetlink.h and seg6_iptunnel.h.
const (
	routeObjectID = 30 // RTA_NH_ID

	objectHeaderLen = 8
	objectProtocol  = 2 // its offset in the header
	groupEntryLen   = 8

	resilientType      = 1
	resilientOptions   = 12 // NHA_RES_GROUP
	resilientBuckets   = 1
	resilientIdleTimer = 2

	seg6TunnelSRH = 1
)

func objectHead(family, protocol uint8, flags, id uint32) []byte {
	return appendUint32(native.AppendUint32([]byte{family, 0, protocol, 0}, flags), unix.NHA_ID, id)
}

func (c *conn) addGateway(id uint32, m member) error {
	b := objectHead(unix.AF_INET6, c.config.Protocol, 0, id)
	if m.gateway.Is4() { // neighbors need not share a subnet (RFC 5838 §2.5)
		b = objectHead(unix.AF_INET, c.config.Protocol, unix.RTNH_F_ONLINK, id)
	}
	b = appendAddr(appendUint32(b, unix.NHA_OIF, m.index), unix.NHA_GATEWAY, m.gateway)
	encapsulate := func(kind uint16, attributes []byte) {
		b = appendBytes(appendBytes(b, unix.NHA_ENCAP_TYPE, native.AppendUint16(nil, kind)), unix.NHA_ENCAP|unix.NLA_F_NESTED, attributes)
	}
	if m.tunnel != "" {
		encapsulate(unix.LWTUNNEL_ENCAP_SEG6, appendBytes(nil, seg6TunnelSRH, []byte(m.tunnel)))
	} else if m.labels.Len() > 0 {
		encapsulate(unix.LWTUNNEL_ENCAP_MPLS, appendBytes(nil, mplsTunnelDst, encodeLabels(m.labels.Labels()...)))
	}
	return c.request(unix.RTM_NEWNEXTHOP, netlink.Create|netlink.Excl, b)
}

func (c *conn) addGroup(id uint32, g *group, entries []groupEntry) error {
	buckets := appendBytes(nil, resilientBuckets, native.AppendUint16(nil, uint16(g.primaries())))
	return c.request(unix.RTM_NEWNEXTHOP, netlink.Create|netlink.Excl, c.groupMessage(id, g, entries, buckets))
}

func (c *conn) replaceGroup(g *group, entries []groupEntry) error {
	return c.request(unix.RTM_NEWNEXTHOP, netlink.Replace, c.groupMessage(g.id, g, entries, nil))
}

// groupMessage sets the idle timer to zero, so that a primary that returns gets its bucket back although that is in use.
func (c *conn) groupMessage(id uint32, g *group, entries []groupEntry, options []byte) []byte {
	var list []byte
	for _, entry := range entries {
		list = append(native.AppendUint32(list, entry.id), entry.weight, 0, 0, 0)
	}
	b := appendBytes(objectHead(unix.AF_UNSPEC, c.config.Protocol, 0, id), unix.NHA_GROUP, list)
	if !g.hasBackup {
		return b
	}
	b = appendBytes(b, unix.NHA_GROUP_TYPE, native.AppendUint16(nil, resilientType))
	return appendBytes(b, resilientOptions|unix.NLA_F_NESTED, appendUint32(options, resilientIdleTimer, 0))
}

func (c *conn) removeObject(id uint32) error {
	if err := c.request(unix.RTM_DELNEXTHOP, 0, objectHead(unix.AF_UNSPEC, 0, 0, id)); !errors.Is(err, unix.ENOENT) {
		return err
	}
	return nil
}

// supportsGroups asks for a bucket, which kernels know since they have resilient groups.
func (c *conn) supportsGroups() bool {
	return !errors.Is(c.request(unix.RTM_GETNEXTHOPBUCKET, 0, objectHead(unix.AF_UNSPEC, 0, 0, 0)), unix.EOPNOTSUPP)
}

// listObjects calls f for each next-hop object with our protocol.
func (c *conn) listObjects(f func(kernelObject)) error {
	return c.dump(unix.RTM_GETNEXTHOP, make([]byte, objectHeaderLen), func(data []byte) {
		if len(data) >= objectHeaderLen && data[objectProtocol] == c.config.Protocol {
			f(decodeObject(data))
		}
	})
}

func decodeObject(data []byte) (o kernelObject) {
	var encapsulation encap
	for attribute := range records(data[objectHeaderLen:], unix.SizeofRtAttr) {
		value := attribute[unix.SizeofRtAttr:]
		switch native.Uint16(attribute[2:]) &^ unix.NLA_F_NESTED {
		case unix.NHA_ID:
			o.id = decodeUint32(value)
		case unix.NHA_OIF:
			o.member.index = decodeUint32(value)
		case unix.NHA_GATEWAY:
			o.member.gateway = decodeGateway(attribute)
		case unix.NHA_ENCAP:
			encapsulation.attributes = value
		case unix.NHA_ENCAP_TYPE:
			encapsulation.kind = decodeUint16(value)
		case unix.NHA_GROUP_TYPE:
			o.resilient = decodeUint16(value) == resilientType
		case unix.NHA_GROUP:
			for ; len(value) >= groupEntryLen; value = value[groupEntryLen:] {
				o.entries = append(o.entries, groupEntry{native.Uint32(value), value[4]})
			}
		}
	}
	o.member.labels = encapsulation.labels()
	o.member.tunnel = string(encapsulation.find(unix.LWTUNNEL_ENCAP_SEG6, seg6TunnelSRH))
	return o
}
