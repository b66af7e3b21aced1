package ospfv3

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

// A link is what the host has said of one interface name, and the ports of all instances on it.
type link struct {
	name   string
	facts  iface.Link
	ports  []*port
	groups []netip.Addr // joined
}

// SetLink replaces all that is known of the link with that name, whether or not an interface is configured on it.
// The transports of package transport do this by themselves. An error changes nothing.
func (r *Router) SetLink(l transport.Link) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch other, taken := r.idLinks[l.InterfaceID]; {
	case l.Name == "":
		return errors.New("ospfv3: a link needs a name")
	case l.InterfaceID == 0 && l.Up:
		return fmt.Errorf("ospfv3: link %q is up and has no Interface ID", l.Name)
	case l.InterfaceID >= origin.FirstOwnID:
		return fmt.Errorf("ospfv3: link %q has Interface ID %#x, and those from %#x are the router's own", l.Name, uint32(l.InterfaceID), uint32(origin.FirstOwnID))
	case taken && other != l.Name:
		return fmt.Errorf("ospfv3: link %q has Interface ID %d, which is that of %q", l.Name, l.InterfaceID, other)
	case slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return !p.IsValid() }):
		return fmt.Errorf("ospfv3: link %q has an invalid address", l.Name)
	}
	delete(r.idLinks, r.linkIDs[l.Name])
	delete(r.linkIDs, l.Name)
	if l.InterfaceID != 0 {
		r.linkIDs[l.Name], r.idLinks[l.InterfaceID] = l.InterfaceID, l.Name
	}
	facts := iface.Link{
		InterfaceID: l.InterfaceID, MTU: cmp.Or(l.MTU, 1500), IPv4MTU: l.IPv4MTU, Up: l.Up, Loopback: l.Loopback, Addrs: slices.Clone(l.Addrs),
	}
	r.change(func() {
		link := r.link(l.Name)
		if link.facts.Up && link.facts.InterfaceID != facts.InterfaceID { // another interface, whose groups are yet to join
			link.facts.Up = false
			r.informAll(link)
		}
		lends := link.facts.Loopback || facts.Loopback
		link.facts = facts
		if lends {
			r.followLoopbacks()
		}
		r.informAll(link)
		r.forgetIfUnused(link)
	})
	return nil
}

func (r *Router) link(name string) *link {
	if r.links[name] == nil {
		r.links[name] = &link{name: name}
	}
	return r.links[name]
}

func (r *Router) forgetIfUnused(l *link) {
	if l.facts.InterfaceID == 0 && len(l.ports) == 0 {
		delete(r.links, l.name)
	}
}

// followLoopbacks finds the address that stands in on links without an IPv4 one.
func (r *Router) followLoopbacks() {
	var lowest netip.Addr
	for _, l := range r.links {
		for _, p := range l.facts.Addrs {
			if addr := p.Addr(); l.facts.Loopback && l.facts.Up && addr.Is4() && addr.IsGlobalUnicast() && (!lowest.IsValid() || addr.Less(lowest)) {
				lowest = addr
			}
		}
	}
	if lowest != r.loopbackIPv4 {
		r.loopbackIPv4 = lowest
		for _, name := range slices.Sorted(maps.Keys(r.links)) {
			r.informAll(r.links[name])
		}
	}
}

func (r *Router) informAll(l *link) {
	for _, p := range l.ports {
		r.inform(p)
	}
}

// inform tells a port of its link.
func (r *Router) inform(p *port) {
	before, facts := p.whyDown(), p.link.facts
	facts.Borrowed = r.loopbackIPv4
	p.conceal()
	p.protocol.SetLink(r.now, p.Port, facts)
	if why := p.whyDown(); why != before && (why == noLinkLocal || why == noIPv4) {
		r.log.Warn("interface cannot come up", "instance", p.protocol.key, "interface", p.Name, "cause", why)
	}
}

// reportMissingLinks waits for the first table, by when a transport has long stated its links.
func (r *Router) reportMissingLinks(in *protocol) {
	if !in.Complete() {
		return
	}
	for _, p := range in.unchecked {
		if p.whyDown() == noLink {
			r.log.Warn("interface cannot come up", "instance", in.key, "interface", p.Name, "cause", noLink)
		}
	}
	in.unchecked = nil
}

const (
	noLink      = "no such link"
	noLinkLocal = "no usable link-local address"
	noIPv4      = "no IPv4 address, on the link or on a loopback"
)

func (p *port) whyDown() string {
	switch facts := p.Link(); {
	case p.State() != iface.StateDown:
		return ""
	case p.protocol.Stopped():
		return "the router has stopped"
	case p.plan.fixed.kind == iface.Virtual && facts.Far.IsValid() && len(facts.Addrs) > 0:
		return "another virtual link has the same two addresses and Instance ID"
	case p.plan.fixed.kind == iface.Virtual:
		return "the far end is not reached across the transit area, or an end has no global address"
	case facts.InterfaceID == 0:
		return noLink
	case !facts.Up:
		return "the link is down"
	case facts.Source().IsValid():
		return noIPv4
	}
	return noLinkLocal
}

// updateGroups keeps a link in the groups that any of its ports needs (RFC 5340 A.1).
func (r *Router) updateGroups(l *link) {
	var all, designated bool
	for _, p := range l.ports {
		all = all || p.Listens()
		designated = designated || p.State() == iface.StateDR || p.State() == iface.StateBackup
	}
	r.setGroup(l, packet.AllSPFRouters(), all)
	r.setGroup(l, packet.AllDRouters(), designated)
}

func (r *Router) setGroup(l *link, group netip.Addr, wanted bool) {
	switch at := slices.Index(l.groups, group); {
	case wanted == (at >= 0):
		return
	case wanted:
		l.groups = append(l.groups, group)
	default:
		l.groups = slices.Delete(l.groups, at, at+1)
	}
	r.out.groups = append(r.out.groups, GroupChange{Link: l.name, Group: group, Join: wanted})
}
