package ospfv3

import (
	"cmp"
	"errors"
	"fmt"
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
	state    transport.Link
	attached []attachment
	groups   []netip.Addr // the multicast groups that it has joined
}

// An attachment is an interface and its instance.
type attachment struct {
	in    *instanceSlot
	iface *instance.Interface
}

// A neighborRef names a neighbor on an interface.
type neighborRef struct {
	attachment
	neighbor RouterID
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
	l.MTU = cmp.Or(l.MTU, defaults.MTU)
	l.Addrs = slices.Clone(l.Addrs)
	l.AltNames = slices.Clone(l.AltNames)
	if l.InterfaceID == 0 {
		l.AltNames = nil
	}
	r.change(func() { r.setLinkState(l) })
	return nil
}

func (r *Router) setLinkState(state transport.Link) {
	l := r.link(state.Name)
	before := l.state
	if before.Up && before.InterfaceID != state.InterfaceID { // another device, which has yet to join the groups
		l.state.Up = false
		l.applyState()
	}
	l.state = state
	if before.Loopback || state.Loopback {
		r.updateLoopbackIPv4()
	}
	for _, name := range before.AltNames {
		if r.altNames[name] == l {
			delete(r.altNames, name)
		}
	}
	for _, name := range state.AltNames {
		r.altNames[name] = l
	}
	for _, in := range r.instances {
		in.updatePattern(l)
	}
	for _, name := range slices.Concat([]string{state.Name}, before.AltNames, state.AltNames) {
		r.reattach(name)
	}
	for _, a := range slices.Clone(l.attached) {
		a.in.updateAutoType(a.iface)
	}
	l.applyState()
	r.forgetIfUnused(l)
}

func (r *Router) link(name string) *link {
	if r.links[name] == nil {
		r.links[name] = &link{name: name}
	}
	return r.links[name]
}

// linkNamed returns the link that an interface's name stands for, or nil. A link's own name beats another's altname.
func (r *Router) linkNamed(name string) *link {
	own := r.links[name]
	if own != nil && own.state.InterfaceID != 0 {
		return own
	}
	return cmp.Or(r.altNames[name], own)
}

// reattach moves the interfaces of a name to the link that has this name now.
func (r *Router) reattach(name string) {
	for _, in := range r.instances {
		for _, i := range slices.Clone(in.InterfacesNamed(name)) {
			if current := r.linkOf[i]; current != nil && current != r.linkNamed(name) {
				in.SetLink(r.now, i, iface.Link{})
				r.detach(i)
				r.attach(attachment{in, i})
			}
		}
	}
}

func (r *Router) attach(a attachment) {
	l := r.linkNamed(a.iface.Name)
	if l == nil {
		l = r.link(a.iface.Name)
	}
	l.attached = append(l.attached, a)
	r.linkOf[a.iface] = l
	if a.in.configOf(a.iface).typeOn(l) == a.iface.Config().Type { // otherwise it is about to be replaced
		a.in.applyLinkState(a.iface)
	}
}

func (r *Router) detach(i *instance.Interface) {
	l := r.linkOf[i]
	if l == nil {
		return
	}
	delete(r.linkOf, i)
	l.attached = slices.DeleteFunc(l.attached, func(a attachment) bool { return a.iface == i })
	for _, a := range l.attached {
		if a.iface.LoggedDownCause == namedTwice { // it may have been shadowed by this one
			a.in.applyLinkState(a.iface)
		}
	}
	r.forgetIfUnused(l)
}

func (r *Router) forgetIfUnused(l *link) {
	if l.state.InterfaceID == 0 && len(l.attached) == 0 && r.links[l.name] == l {
		delete(r.links, l.name)
		r.limitedLog.ForgetLink(l.name)
	}
}

// shadows reports whether the link has an earlier interface that validation would have refused beside this one, had the two
// named the link exactly and alike.
func (l *link) shadows(in *instanceSlot, i *instance.Interface) bool {
	for _, a := range l.attached {
		if a.iface == i {
			break
		}
		if a.iface.Config().InstanceID == i.Config().InstanceID || a.in == in && a.iface.AreaID() == i.AreaID() {
			return true
		}
	}
	return false
}

// updateLoopbackIPv4 finds the addresses that links without an IPv4 one can borrow.
func (r *Router) updateLoopbackIPv4() {
	var addrs []netip.Addr
	for _, l := range r.links {
		if !l.state.Loopback || !l.state.Up {
			continue
		}
		for _, p := range l.state.Addrs {
			if p.Addr().Is4() && p.Addr().IsGlobalUnicast() {
				addrs = append(addrs, p.Addr())
			}
		}
	}
	slices.SortFunc(addrs, netip.Addr.Compare)
	if slices.Equal(addrs, r.loopbackIPv4) {
		return
	}
	r.loopbackIPv4 = addrs
	for _, in := range r.instances {
		if in.key.Family.Is4() {
			in.SetLoopbackAddrs(r.now, addrs)
			in.hostChanged = true
			for _, i := range in.Interfaces() {
				in.warnIfDown(i)
			}
		}
	}
}

func (l *link) applyState() {
	for _, a := range l.attached {
		a.in.applyLinkState(a.iface)
	}
}

// applyLinkState gives an interface the state of its link.
func (in *instanceSlot) applyLinkState(i *instance.Interface) {
	l := in.router.linkOf[i]
	state := iface.Link{
		InterfaceID: l.state.InterfaceID, MTU: l.state.MTU, IPv4MTU: l.state.IPv4MTU,
		Up: l.state.Up && !l.shadows(in, i), Loopback: l.state.Loopback, Addrs: l.state.Addrs,
	}
	if source := in.configOf(i).SourceAddress; source.IsValid() {
		state.Addrs = withSource(state.Addrs, source)
	}
	in.SetLink(in.router.now, i, state)
	if config := in.configOf(i); config.costFromSpeed && in.config.referenceBandwidth != 0 {
		in.SetParameters(in.router.now, i, config.parameters(in.config, l))
	}
	in.updateBFD(i)
	in.hostChanged = true
	in.warnIfDown(i)
}

// withSource returns a link's addresses with the source first. If the link lacks it, no link-local address is left.
func withSource(addrs []netip.Prefix, source netip.Addr) []netip.Prefix {
	at := slices.IndexFunc(addrs, func(p netip.Prefix) bool { return p.Addr() == source })
	if at < 0 {
		return slices.DeleteFunc(slices.Clone(addrs), func(p netip.Prefix) bool { return isLinkLocal(p.Addr()) })
	}
	return slices.Concat(addrs[at:at+1], addrs[:at], addrs[at+1:])
}

// warnIfDown logs, once, why an interface stays Down although its link is up.
func (in *instanceSlot) warnIfDown(i *instance.Interface) {
	why := in.whyDown(i)
	if why != i.LoggedDownCause && slices.Contains([]string{noLinkLocal, noSourceAddress, noIPv4, namedTwice}, why) {
		in.log.Warn("interface cannot come up", "interface", i.Name, "cause", why)
	}
	i.LoggedDownCause = why
}

// warnOfMissingLinks waits for the first routing table, by when a transport has long stated its links.
func (in *instanceSlot) warnOfMissingLinks() {
	if !in.Complete() {
		return
	}
	for _, i := range in.newInterfaces {
		if in.running[i] != nil && in.whyDown(i) == noLink {
			in.log.Warn("interface cannot come up", "interface", i.Name, "cause", noLink)
		}
	}
	in.newInterfaces = nil
}

const (
	noLink          = "no such link"
	noLinkLocal     = "no usable link-local address"
	noSourceAddress = "the link does not have the source-address, or it is still tentative"
	namedTwice      = "the link is configured under another of its names too, or by a pattern"
	noIPv4          = "no IPv4 address, on the link or on a loopback"
)

func (in *instanceSlot) whyDown(i *instance.Interface) string {
	switch state := i.Link(); {
	case i.State() != iface.StateDown:
		return ""
	case in.Stopped():
		return "the router has stopped"
	case i.IsVirtual() && in.Mode().NoV6:
		return "the router's V6-bit is clear, so the far end does not reach it"
	case i.IsVirtual() && state.Far.IsValid() && len(state.Addrs) > 0:
		return "another virtual link has the same two addresses and Instance ID"
	case i.IsVirtual():
		return "the far end is not reached across the transit area, or an end has no global address"
	case state.InterfaceID == 0:
		return noLink
	case in.router.linkOf[i].shadows(in, i):
		return namedTwice
	case !state.Up:
		return "the link is down"
	case state.Source().IsValid():
		return noIPv4
	case in.configOf(i).SourceAddress.IsValid():
		return noSourceAddress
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
