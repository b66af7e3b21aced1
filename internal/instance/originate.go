package instance

import (
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/spf"
)

// describe declares our LSAs anew, and tells the calculation of our interfaces.
func (in *Instance) describe(now time.Time) {
	if !in.outdated && !timer.Due(now, in.stanceEnds) || in.stop.begun() {
		return
	}
	var stance origin.Stance
	stance, in.stanceEnds = in.stanceAt(now)
	for _, a := range in.attached {
		in.originator.Declare(lsdb.Area(a.ID), nil)
	}
	in.groupStandbys()
	in.attached = in.attachments()
	for i := range in.attached {
		in.markTransit(&in.attached[i], in.attached)
	}
	in.exporter.SetAttachments(in.attached, stance)
	in.outdated, in.hadExternals = false, in.exporter.HasExternals()
	extras := in.describeExtras()
	in.originator.Declare(lsdb.AS(), extras[lsdb.AS()])
	for _, a := range in.attached {
		flags, domain := in.exporter.Flags(&a.Area), lsdb.Area(a.ID)
		if len(extras[lsdb.AS()]) > 0 && a.Options&lsa.OptionE != 0 { // RFC 5340 §4.4.4
			flags |= lsa.RouterE
		}
		in.originator.Declare(domain, append(in.originator.DescribeArea(flags, stance, a), extras[domain]...))
	}
	var working []spf.Interface
	for _, p := range in.ports {
		if p.Speaks() && !p.described {
			p.described = true
			in.originator.Declare(p.domain, append(in.linkLSAs(p), extras[p.domain]...))
		}
		switch {
		case p.State() == iface.StateDown:
		case p.isVirtual():
			working = append(working, spf.Interface{ID: p.Link().InterfaceID, TransitArea: p.Transit})
		default:
			working = append(working, in.firstHop(p, stance))
		}
	}
	in.Routes.SetInterfaces(working)
	in.Routes.SetAlternativeBorder(stance.Alternative || stance.NoBorder)
}

func (in *Instance) redescribeLinks() {
	in.outdated = true
	for _, p := range in.ports {
		p.described = false
	}
}

func (in *Instance) linkLSAs(p *Port) (lsas []lsa.LSA) {
	leftOut := 0
	if !p.isVirtual() && !p.NoLinkLSA { // RFC 5340 §4.7, §4.4.3.8
		lsas, leftOut = in.originator.DescribeLink(p.Port)
	}
	in.setPrefixesLeftOut(p, leftOut)
	return lsas
}

func (in *Instance) setPrefixesLeftOut(p *Port, count int) {
	if count != p.prefixesLeftOut {
		p.prefixesLeftOut = count
		in.config.OnPrefixesLeftOut(p, count)
	}
}

// attachments returns the areas that have a working interface, or else the first.
func (in *Instance) attachments() []origin.Attachment {
	var all []origin.Attachment
	for _, area := range in.settings.Areas {
		a := origin.Attachment{Area: area}
		for _, p := range in.ports {
			if p.State() != iface.StateDown && !p.listening() && p.Config().AreaID == area.ID {
				a.Ports = append(a.Ports, p.Port)
			}
		}
		all = append(all, a)
	}
	idle := func(a origin.Attachment) bool { return len(a.Ports) == 0 }
	if working := slices.DeleteFunc(slices.Clone(all), idle); len(working) > 0 {
		return working
	}
	return all[:min(len(all), 1)]
}

func (in *Instance) firstHop(p *Port, stance origin.Stance) spf.Interface {
	i, speaker := spf.Interface{ID: p.Link().InterfaceID, Name: p.Name, AreaID: p.Config().AreaID, Prefixes: p.Prefixes()}, p
	if p.active != nil {
		speaker, i.Active = p.active, p.active.Link().InterfaceID
	}
	// Our LSAs do not offer these prefixes at the port's cost, so another port that has one of them comes first.
	if p.Hidden || stance.MaxMetric && speaker.OnTransit(in.config.RouterID) {
		for n := range i.Prefixes {
			i.Prefixes[n].Metric = math.MaxUint16
		}
	}
	for _, own := range p.Link().Addrs {
		i.Addrs = append(i.Addrs, own.Addr())
		if slices.ContainsFunc(in.attached, func(a origin.Attachment) bool { return a.Endpoint == own.Addr() }) {
			i.Prefixes = append(i.Prefixes, lsa.AreaPrefix{Prefix: netip.PrefixFrom(own.Addr(), own.Addr().BitLen())})
		}
	}
	for n := range speaker.Neighbors() {
		if n.State() >= neighbor.TwoWay {
			i.Neighbors = append(i.Neighbors, spf.Neighbor{RouterID: n.Info().RouterID, Addr: n.Info().Addr})
		}
	}
	return i
}
