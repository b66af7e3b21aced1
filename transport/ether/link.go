package ether

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/transport"
)

const (
	defaultMTU = 1500
	minMTU     = 1280 // RFC 8200 §5
	maxVLAN    = 4094
)

// A Port is the application's number for a place where frames come and go, such as an OpenFlow port.
type Port uint32

// A MAC is an Ethernet address. A [net.HardwareAddr] of six bytes converts to it.
type MAC [6]byte

func (m MAC) String() string { return net.HardwareAddr(m[:]).String() }

func (m MAC) isUnicast() bool { return m[0]&1 == 0 && m != MAC{} }

// linkLocal is RFC 2464 §4 and §5.
func (m MAC) linkLocal() netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom16([16]byte{0xfe, 0x80, 8: m[0] ^ 2, m[1], m[2], 0xff, 0xfe, m[3], m[4], m[5]}), 64)
}

// groupMAC is RFC 2464 §7.
func groupMAC(group netip.Addr) MAC {
	b := group.As16()
	return MAC{0x33, 0x33, b[12], b[13], b[14], b[15]}
}

// A Link is one interface of the router: a port, or one VLAN on a port.
type Link struct {
	// Unless one of its addresses is an IPv6 link-local one, it gets one made from MAC.
	transport.Link
	Port Port
	VLAN uint16 // zero is untagged
	// MAC is the router's own on this link. With the zero value the link has no port and only holds addresses, as a
	// loopback or a passive interface may.
	MAC MAC
}

type portVLAN struct {
	port Port
	vlan uint16
}

type link struct {
	Link
	neighbors  map[netip.Addr]*neighbor
	lastRouter MAC // the last to send OSPF
	groups     map[netip.Addr]bool
	mld        listener
}

func (l Link) portVLAN() portVLAN { return portVLAN{l.Port, l.VLAN} }
func (l Link) hasPort() bool      { return l.MAC != MAC{} }
func (l Link) canSend() bool      { return l.Up && l.hasPort() }

// addr returns the first of the link's addresses that is wanted, or the zero value.
func (l Link) addr(wanted func(netip.Addr) bool) netip.Addr {
	for _, p := range l.Addrs {
		if wanted(p.Addr()) {
			return p.Addr()
		}
	}
	return netip.Addr{}
}

func (l Link) owns(addr netip.Addr) bool {
	return l.addr(func(own netip.Addr) bool { return own == addr }).IsValid()
}

func isLinkLocal(addr netip.Addr) bool { return addr.Is6() && addr.IsLinkLocalUnicast() }
func isUnicast(addr netip.Addr) bool   { return addr.IsGlobalUnicast() || addr.IsLinkLocalUnicast() }

// SetLink replaces all that is known of the link with that name, and an Interface ID of zero removes it. An error
// changes nothing. Should the router refuse a link that passes here, [Transport.Serve] ends with its error.
func (t *Transport) SetLink(l Link) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if err := t.check(l); err != nil {
		return fmt.Errorf("ether: link %q: %w", l.Name, err)
	}
	l.MTU = cmp.Or(l.MTU, defaultMTU)
	l.Addrs = slices.Clone(l.Addrs)
	if l.hasPort() && !l.addr(isLinkLocal).IsValid() {
		l.Addrs = append(l.Addrs, l.MAC.linkLocal())
	}
	t.set(l)
	return nil
}

// SetPortUp gives or takes the carrier of every link on a port.
func (t *Transport) SetPortUp(port Port, up bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, each := range t.links {
		if l := each.Link; l.hasPort() && l.Port == port && l.Up != up {
			l.Up = up
			t.set(l)
		}
	}
}

// Join implements [transport.Multicaster].
func (t *Transport) Join(link string, group netip.Addr) error { return t.setGroup(link, group, true) }

// Leave implements [transport.Multicaster].
func (t *Transport) Leave(link string, group netip.Addr) error { return t.setGroup(link, group, false) }

func (t *Transport) setGroup(name string, group netip.Addr, joined bool) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if l := t.links[name]; l != nil {
		l.groups[group] = joined
		t.updateListener(l)
	} else if joined {
		return fmt.Errorf("ether: no link %q", name)
	}
	if joined && t.served && !t.reportsChanges {
		t.startReporting()
	}
	return nil
}

func (t *Transport) check(l Link) error {
	switch {
	case l.Name == "":
		return errors.New("it needs a name")
	case l.InterfaceID == 0 && l.Up:
		return errors.New("it is up and has no Interface ID")
	case slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return !p.IsValid() }):
		return errors.New("an address is invalid")
	case l.InterfaceID == 0:
		return nil
	case l.InterfaceID > math.MaxInt32: // the router would refuse it, and that ends Serve
		return fmt.Errorf("its Interface ID %#x is not below 2³¹", uint32(l.InterfaceID))
	case l.hasPort() && !l.MAC.isUnicast():
		return fmt.Errorf("%v is a group's MAC address", l.MAC)
	case !l.hasPort() && l.portVLAN() != portVLAN{}:
		return fmt.Errorf("it is on port %d and has no MAC address", l.Port)
	case l.VLAN > maxVLAN:
		return fmt.Errorf("VLAN %d is above %d", l.VLAN, maxVLAN)
	case l.MTU != 0 && l.MTU < minMTU:
		return fmt.Errorf("MTU %d is below IPv6's %d", l.MTU, minMTU)
	}
	if other := t.byPortVLAN[l.portVLAN()]; l.hasPort() && other != nil && other.Name != l.Name {
		return fmt.Errorf("port %d with VLAN %d is link %q", l.Port, l.VLAN, other.Name)
	}
	for _, other := range t.links {
		if other.InterfaceID == l.InterfaceID && other.Name != l.Name {
			return fmt.Errorf("link %q has Interface ID %d", other.Name, l.InterfaceID)
		}
	}
	return nil
}

func (t *Transport) set(l Link) {
	held := cmp.Or(t.links[l.Name], &link{groups: map[netip.Addr]bool{}})
	if held.hasPort() {
		delete(t.byPortVLAN, held.portVLAN())
	}
	if !held.canSend() || !l.canSend() || held.portVLAN() != l.portVLAN() { // other neighbors may be there now
		held.neighbors = map[netip.Addr]*neighbor{}
		held.lastRouter = MAC{}
		held.mld = newListener()
	}
	held.Link = l
	t.updateListener(held)
	t.links[l.Name] = held
	if l.InterfaceID == 0 {
		delete(t.links, l.Name)
	} else if l.hasPort() {
		t.byPortVLAN[l.portVLAN()] = held
	}
	t.box.PutLink(l.Link)
}
