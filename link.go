package ospfv3

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

// A link is one of the host's network devices, with the interfaces that all instances have on it.
type link struct {
	name     string
	state    iface.Link
	attached []attachment
	groups   []netip.Addr // the multicast groups that it has joined
}

// An attachment is an interface and its instance.
type attachment struct {
	in    *instanceSlot
	iface *instance.Interface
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
	case l.InterfaceID >= ownlsa.FirstOwnID:
		return fmt.Errorf("ospfv3: link %q has Interface ID %#x, and those from %#x are the router's own", l.Name, uint32(l.InterfaceID), uint32(ownlsa.FirstOwnID))
	case taken && other != l.Name:
		return fmt.Errorf("ospfv3: link %q has Interface ID %d, which is that of %q", l.Name, l.InterfaceID, other)
	case slices.ContainsFunc(l.Addrs, func(p netip.Prefix) bool { return !p.IsValid() }):
		return fmt.Errorf("ospfv3: link %q has an invalid address", l.Name)
	}
	delete(r.idLinks, r.linkIDs[l.Name])
	delete(r.linkIDs, l.Name)
	if l.InterfaceID != 0 {
		r.linkIDs[l.Name] = l.InterfaceID
		r.idLinks[l.InterfaceID] = l.Name
	}
	state := iface.Link{
		InterfaceID: l.InterfaceID, MTU: cmp.Or(l.MTU, defaults.MTU), IPv4MTU: l.IPv4MTU, Up: l.Up, Loopback: l.Loopback, Addrs: slices.Clone(l.Addrs),
	}
	r.change(func() { r.setLinkState(r.link(l.Name), state) })
	return nil
}

func (r *Router) setLinkState(l *link, state iface.Link) {
	if l.state.Up && l.state.InterfaceID != state.InterfaceID { // another device, which has yet to join the groups
		l.state.Up = false
		r.applyLinkState(l)
	}
	concernsLoopback := l.state.Loopback || state.Loopback
	l.state = state
	if concernsLoopback {
		r.updateLoopbackIPv4()
	}
	r.applyLinkState(l)
	r.forgetIfUnused(l)
}

func (r *Router) link(name string) *link {
	if r.links[name] == nil {
		r.links[name] = &link{name: name}
	}
	return r.links[name]
}

func (r *Router) attach(a attachment) {
	l := r.link(a.iface.Name)
	l.attached = append(l.attached, a)
	a.applyLinkState(l)
}

func (r *Router) detach(i *instance.Interface) {
	if l := r.links[i.Name]; l != nil {
		l.attached = slices.DeleteFunc(l.attached, func(a attachment) bool { return a.iface == i })
		r.forgetIfUnused(l)
	}
}

func (r *Router) forgetIfUnused(l *link) {
	if l.state.InterfaceID == 0 && len(l.attached) == 0 {
		delete(r.links, l.name)
		r.limitedLog.ForgetLink(l.name)
	}
}

// updateLoopbackIPv4 finds the address that links without an IPv4 one borrow.
func (r *Router) updateLoopbackIPv4() {
	var lowest netip.Addr
	for _, l := range r.links {
		for _, p := range l.state.Addrs {
			if addr := p.Addr(); l.state.Loopback && l.state.Up && addr.Is4() && addr.IsGlobalUnicast() && (!lowest.IsValid() || addr.Less(lowest)) {
				lowest = addr
			}
		}
	}
	if lowest != r.loopbackIPv4 {
		r.loopbackIPv4 = lowest
		for _, name := range slices.Sorted(maps.Keys(r.links)) {
			r.applyLinkState(r.links[name])
		}
	}
}

func (r *Router) applyLinkState(l *link) {
	for _, a := range l.attached {
		a.applyLinkState(l)
	}
}

func (a attachment) applyLinkState(l *link) {
	in, i := a.in, a.iface
	before := in.whyDown(i)
	state := l.state
	state.Borrowed = in.router.loopbackIPv4
	in.SetLink(in.router.now, i, state)
	if why := in.whyDown(i); why != before && (why == noLinkLocal || why == noIPv4) {
		in.log.Warn("interface cannot come up", "interface", i.Name, "cause", why)
	}
}

// warnOfMissingLinks waits for the first routing table, by when a transport has long stated its links.
func (in *instanceSlot) warnOfMissingLinks() {
	if !in.Complete() {
		return
	}
	for _, i := range in.newInterfaces {
		if in.whyDown(i) == noLink {
			in.log.Warn("interface cannot come up", "interface", i.Name, "cause", noLink)
		}
	}
	in.newInterfaces = nil
}

const (
	noLink      = "no such link"
	noLinkLocal = "no usable link-local address"
	noIPv4      = "no IPv4 address, on the link or on a loopback"
)

func (in *instanceSlot) whyDown(i *instance.Interface) string {
	switch state := i.Link(); {
	case i.State() != iface.StateDown:
		return ""
	case in.Stopped():
		return "the router has stopped"
	case i.IsVirtual() && state.Far.IsValid() && len(state.Addrs) > 0:
		return "another virtual link has the same two addresses and Instance ID"
	case i.IsVirtual():
		return "the far end is not reached across the transit area, or an end has no global address"
	case state.InterfaceID == 0:
		return noLink
	case !state.Up:
		return "the link is down"
	case state.Source().IsValid():
		return noIPv4
	}
	return noLinkLocal
}

// updateGroups keeps a link in the multicast groups that any of its interfaces needs (RFC 5340 A.1).
func (r *Router) updateGroups(l *link) {
	var receives, isDROrBDR bool
	for _, a := range l.attached {
		receives = receives || a.iface.Receives()
		isDROrBDR = isDROrBDR || a.iface.State() == iface.StateDR || a.iface.State() == iface.StateBackup
	}
	r.setGroup(l, packet.AllSPFRouters(), receives)
	r.setGroup(l, packet.AllDRouters(), isDROrBDR)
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
