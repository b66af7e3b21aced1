package instance

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/abr"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// Building our LSAs looks at every interface, for a few microseconds each. With many interfaces a pause follows, so that changes
// which come one by one are built together, and take about a tenth of the time at most.
const (
	interfacesWithoutPause = 64
	pausePerInterface      = 25 * time.Microsecond
)

// RebuildWaits reports whether interfaces have changed, and whatever looks at all of them should wait for a later step.
func (in *Instance) RebuildWaits() bool {
	return in.ownLSAsDirty && in.now.Before(in.nextRebuild) && !in.shutdown.begun()
}

// rebuildAtOnce is for a change that the exporter must know of before it goes on.
func (in *Instance) rebuildAtOnce() {
	in.ownLSAsDirty = true
	in.nextRebuild = time.Time{}
}

// originate brings our own LSAs in line with our interfaces, the routing table and the announcements.
func (in *Instance) originate(now time.Time) {
	in.updateHelper(now)
	in.applyAnnouncements(now)
	if !in.RebuildWaits() {
		in.avoidSharedAddrs(now)
		in.rebuildOwnLSAs(now)
	}
	if in.virtualLinksDirty && in.routesReadable() {
		in.virtualLinksDirty = false
		in.updateVirtualLinks(now)
		if !in.RebuildWaits() {
			in.rebuildOwnLSAs(now)
		}
	}
	in.setDueCustomLSAs()
	if in.mayExport() {
		in.exporter.Advance(now)
	}
	if !in.shutdown.begun() {
		in.continueRestart(now)
	}
	if !in.RebuildWaits() {
		in.updateGatherings(now)
	}
	if !in.restart.relearning {
		in.advanceOriginator(now)
	}
}

// hasMoreToOriginate reports whether originate has stopped at the end of a slice, so that the rest is for the next step.
func (in *Instance) hasMoreToOriginate(now time.Time) bool {
	return in.config.Sources.Busy() && !in.shutdown.begun() || in.exporter.Busy() && in.mayExport() ||
		timer.Due(now, in.originator.Deadline(now)) && !in.restart.relearning
}

func (in *Instance) advanceOriginator(now time.Time) {
	in.originating = true
	in.originator.Advance(now)
	in.originating = false
}

// suspends reports whether one of our LSAs must stay as the LSDB has it for now.
func (in *Instance) suspends(d lsdb.Domain, key lsa.Key) bool {
	switch {
	case in.Restarting():
		// RFC 3623 §2.3: what routes inside an area are calculated from comes first.
		return !in.encoder.DescribesInterfaces(key) && in.Extended().Role(key.Type) != lsaview.IntraAreaPrefix
	case in.shutdown.grace != nil:
		// A change that MinLSInterval has kept waiting would end the neighbors' help.
		return key.Type != lsa.TypeGrace || key.ID != lsa.ID(d.InterfaceID)
	}
	return d.Scope == lsa.ScopeArea && in.gatherings[d.AreaID] != nil && in.encoder.DescribesInterfaces(key)
}

func (in *Instance) mayExport() bool { return in.routesReadable() && !in.restart.relearning }

// rebuildOwnLSAs sets the LSAs that describe our interfaces if they may have changed, and tells the calculation of those.
func (in *Instance) rebuildOwnLSAs(now time.Time) {
	if !in.ownLSAsDirty && !timer.Due(now, in.stubRouterUntil) || in.shutdown.begun() {
		return
	}
	in.mode, in.stubRouterUntil = in.routerModeAt(now)
	mode := in.mode
	in.updateRouterLSAIndex()
	in.describeInterfaces(mode)
	in.updateActiveAreas()
	in.assignAdjacencySIDs()
	in.exporter.SetAreas(in.activeAreas, in.isABR(mode), mode)
	in.updateDoNotAge(now)
	in.ownLSAsDirty = false
	if len(in.interfaces) > interfacesWithoutPause {
		in.nextRebuild = now.Add(time.Duration(len(in.interfaces)) * pausePerInterface)
	}
	in.hadExternals = in.exporter.HasExternals()

	opaque := in.ownOpaqueLSAs()
	in.encoder.Replace(lsdb.AS(), opaque[lsdb.AS()])
	hasASScoped := len(opaque[lsdb.AS()]) > 0 || in.originatesCustomASLSAs()
	for _, a := range in.activeAreas {
		flags := in.exporter.RouterFlags(a.ID)
		if hasASScoped && a.Config.FloodsExternals() {
			flags |= lsa.RouterE // RFC 5340 §4.4.4
		}
		// Other routers elect an ABR of an NSSA as its translator if it is an ASBR too (RFC 3101 §3.1).
		if mode.NoTransit && ownlsa.IsNSSA(a.Options) && (in.hadExternals || hasASScoped) {
			flags &^= lsa.RouterB
		}
		domain := lsdb.Area(a.ID)
		indication := in.indicationLSA(a, flags)
		// FRR 8.4 misses a B-bit that joins an E-bit, and ignores our summaries from then on.
		if flags&lsa.RouterE != 0 && a.Config.FloodsExternals() && in.awaitsSecondArea(mode) {
			flags |= lsa.RouterB
		}
		in.encoder.Replace(domain, slices.Concat(in.encoder.AreaLSAs(a.Area, flags, mode), indication, opaque[domain]))
	}
	for _, i := range in.interfaces {
		if i.Speaks() && i.linkLSAsDirty {
			i.linkLSAsDirty = false
			in.encoder.Replace(i.domain, in.linkLSAs(i))
		}
	}
	in.Routes.SetInterfaces(in.interfacesForSPF(mode))
	in.applyFastReroute()
	in.Routes.SetAlternativeBorder(abrDefinition(mode) != abr.Standard || mode.NoTransit)
}

func abrDefinition(mode ownlsa.RouterMode) abr.Definition {
	switch {
	case mode.NoABR:
		return abr.Never
	case mode.RFC3509:
		return abr.Cisco
	}
	return abr.Standard
}

// isABR counts a configured virtual link as the backbone, since it cannot come up unless both of its ends are ABRs.
func (in *Instance) isABR(mode ownlsa.RouterMode) bool {
	hasBackbone := slices.ContainsFunc(in.activeAreas, func(a export.ActiveArea) bool { return a.ID == 0 || a.VirtualEndpoint.IsValid() })
	return abr.Is(abrDefinition(mode), len(in.activeAreas), hasBackbone)
}

// awaitsSecondArea reports whether the router has one active area, and will be an ABR when another comes up for the first time.
func (in *Instance) awaitsSecondArea(mode ownlsa.RouterMode) bool {
	if len(in.activeAreas) != 1 || mode.NoTransit {
		return false
	}
	active := in.activeAreas[0].ID
	return slices.ContainsFunc(in.settings.Areas, func(a export.AreaConfig) bool {
		hasInterface := func(i *Interface) bool { return i.AreaID() == a.ID }
		return a.ID != active && !in.wasActive[a.ID] && abr.Is(abrDefinition(mode), 2, a.ID == 0 || active == 0) &&
			(in.settings.HasPatterns || slices.ContainsFunc(in.interfaces, hasInterface))
	})
}

func (in *Instance) markLinkLSAsDirty() {
	in.ownLSAsDirty = true
	for _, i := range in.interfaces {
		i.linkLSAsDirty = true
	}
}

func (in *Instance) linkLSAs(i *Interface) (drafts []ownlsa.Draft) {
	leftOut := 0
	if !i.IsVirtual() && !i.advertising.SuppressLinkLSA { // RFC 5340 §4.7, §4.4.3.8
		drafts, leftOut = in.encoder.LinkLSAs(i.domain, i.description, in.mode.LSAOptions(i.Config().Options))
	}
	in.setPrefixesLeftOut(i, leftOut)
	return drafts
}

func (in *Instance) setPrefixesLeftOut(i *Interface, count int) {
	if count != i.prefixesLeftOut {
		i.prefixesLeftOut = count
		in.config.Host.PrefixesLeftOut(i, count)
	}
}

func (in *Instance) describeInterfaces(mode ownlsa.RouterMode) {
	in.longestDead = 0
	for _, i := range in.interfaces {
		in.longestDead = max(in.longestDead, i.Config().DeadInterval)
		i.description = i.describe(mode)
		if i.isHybrid() {
			i.description.Adjacent = in.hybridNeighbors(i, i.description)
			i.description.DR = 0 // there is no transit network
		}
	}
	for _, i := range in.interfaces {
		if i.active != nil {
			i.active.description.Standbys = append(i.active.description.Standbys, i.description)
		}
	}
}

func (i *Interface) describe(mode ownlsa.RouterMode) ownlsa.Interface {
	config, link := i.Config(), i.Link()
	d := ownlsa.Interface{
		ID: link.InterfaceID, Type: config.Type, State: i.State(), Cost: i.Cost, Priority: config.Priority,
		NextHop: link.Gateway(config.Family), ConfiguredPrefixes: i.advertising.Prefixes,
		// The prefix of a link to another router would draw the traffic for that router's address through us.
		HidePrefixes: i.advertising.HidePrefixes || mode.NoPrefixes || mode.NoLinkPrefixes && !config.Passive && !link.Loopback,
	}
	d.DR, _ = i.Designated()
	for _, each := range link.Addrs {
		if !i.IsVirtual() && config.Family.Holds(each.Addr()) && lsa.Routable(each) {
			d.Addrs = append(d.Addrs, each)
		}
	}
	for n := range i.Neighbors() {
		info := n.Info()
		described := ownlsa.Neighbor{RouterID: info.RouterID, InterfaceID: info.InterfaceID, Addr: info.Addr, Cost: i.advertising.NeighborCosts[info.RouterID]}
		if isTwoWay(n) {
			d.TwoWay = append(d.TwoWay, described)
		}
		if n.Adjacent() {
			d.Adjacent = append(d.Adjacent, described)
		}
	}
	return d
}

// updateActiveAreas finds the areas in which an interface is up, or else takes the first. It withdraws from the others.
func (in *Instance) updateActiveAreas() {
	var active []export.ActiveArea
	for _, config := range in.settings.Areas {
		if a := in.describeArea(config); len(a.Interfaces) > 0 {
			active = append(active, a)
			in.wasActive[a.ID] = true
		}
	}
	if len(active) == 0 && len(in.settings.Areas) > 0 {
		active = append(active, in.describeArea(in.settings.Areas[0]))
	}
	for _, old := range in.activeAreas {
		if !slices.ContainsFunc(active, func(a export.ActiveArea) bool { return a.ID == old.ID }) {
			in.encoder.Replace(lsdb.Area(old.ID), nil)
			in.withdrawCustomLSAs(customPlace{scope: lsa.ScopeArea, area: old.ID}, lsdb.Area(old.ID))
		}
	}
	for _, a := range active {
		if !slices.ContainsFunc(in.activeAreas, func(old export.ActiveArea) bool { return old.ID == a.ID }) {
			in.beginGathering(a.ID)
			in.markCustomLSAsDue(customPlace{scope: lsa.ScopeArea, area: a.ID})
		}
	}
	floodedExternals := in.floodsExternals()
	in.activeAreas = active
	switch {
	case floodedExternals && !in.floodsExternals():
		in.withdrawCustomLSAs(customPlace{scope: lsa.ScopeAS}, lsdb.AS())
	case !floodedExternals && in.floodsExternals():
		in.markCustomLSAsDue(customPlace{scope: lsa.ScopeAS})
	}
	in.adjacentAreas = nil
	for n := range active {
		in.describeVirtualLinksAcross(&active[n].Area)
		if slices.ContainsFunc(active[n].Interfaces, func(i ownlsa.Interface) bool { return len(i.Adjacent) > 0 }) {
			in.adjacentAreas = append(in.adjacentAreas, active[n].ID)
		}
	}
}

// floodsExternals reports whether any active area takes LSAs of AS scope.
func (in *Instance) floodsExternals() bool {
	return slices.ContainsFunc(in.activeAreas, func(a export.ActiveArea) bool { return a.Config.FloodsExternals() })
}

func (in *Instance) describeArea(config export.AreaConfig) export.ActiveArea {
	a := export.ActiveArea{Area: ownlsa.Area{ID: config.ID, Options: in.mode.LSAOptions(config.Options)}, Config: config}
	described := slices.DeleteFunc(slices.Clone(in.interfaces), func(i *Interface) bool {
		return i.AreaID() != config.ID || i.State() == iface.StateDown || i.listening()
	})
	a.Interfaces = make([]ownlsa.Interface, len(described))
	for n, i := range described {
		a.Interfaces[n] = i.description
	}
	return a
}

// interfacesForSPF returns the interfaces that next hops can use.
func (in *Instance) interfacesForSPF(mode ownlsa.RouterMode) (up []spf.Interface) {
	up = make([]spf.Interface, 0, len(in.interfaces))
	for _, i := range in.interfaces {
		switch {
		case i.State() == iface.StateDown:
		case i.IsVirtual():
			up = append(up, spf.Interface{ID: i.id, TransitArea: i.TransitArea})
		default:
			up = append(up, in.interfaceForSPF(i, mode))
		}
	}
	return up
}

func (in *Instance) interfaceForSPF(i *Interface, mode ownlsa.RouterMode) spf.Interface {
	s := spf.Interface{ID: i.id, Name: i.Name, AreaID: i.AreaID(), Prefixes: i.description.Prefixes()}
	active := &i.description
	if i.active != nil {
		active = &i.active.description
		s.Active = active.ID
	}
	// Our LSAs do not advertise these prefixes at the interface's cost, so another interface that has one of them is preferred.
	if i.description.HidePrefixes || mode.MaxMetric && active.OnTransitNetwork(in.config.RouterID) {
		for n := range s.Prefixes {
			s.Prefixes[n].Metric = math.MaxUint16
		}
	}
	for _, own := range i.Link().Addrs {
		addr := own.Addr()
		s.Addrs = append(s.Addrs, addr)
		if slices.ContainsFunc(in.activeAreas, func(a export.ActiveArea) bool { return a.VirtualEndpoint == addr }) {
			s.Prefixes = append(s.Prefixes, lsa.AreaPrefix{Prefix: netip.PrefixFrom(addr, addr.BitLen())})
		}
	}
	for _, n := range active.TwoWay {
		s.Neighbors = append(s.Neighbors, spf.Neighbor{RouterID: n.RouterID, Addr: n.Addr})
	}
	return s
}
