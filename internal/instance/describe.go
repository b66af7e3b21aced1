package instance

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/spf"
)

// SetAreas replaces the areas, which are in the order of their IDs, and the externals. It keeps both.
func (in *Instance) SetAreas(areas []origin.Area, externals map[netip.Prefix]lsa.External) {
	in.areas, in.outdated = areas, true
	in.exporter.SetExternals(externals)
}

// describe declares our LSAs anew, and tells the calculation of our interfaces.
func (in *Instance) describe() {
	if !in.outdated || in.stop.begun() {
		return
	}
	in.outdated = false
	for _, a := range in.attached {
		in.originator.Declare(lsdb.Area(a.ID), nil)
	}
	in.attached = in.attachments()
	in.exporter.SetAttachments(in.attached)
	for i := range in.attached {
		a := &in.attached[i]
		in.markTransit(a, in.attached)
		in.originator.Declare(lsdb.Area(a.ID), origin.DescribeArea(in.DB, in.config.RouterID, in.exporter.Flags(&a.Area), *a))
	}
	var working []spf.Interface
	for _, p := range in.ports {
		if p.State() != iface.StateDown && !p.isVirtual() {
			working = append(working, p.firstHop(in.attached))
		}
	}
	in.Routes.SetInterfaces(working)
}

// attachments returns the areas that have a working interface, or else the first.
func (in *Instance) attachments() []origin.Attachment {
	var all []origin.Attachment
	for _, area := range in.areas {
		a := origin.Attachment{Area: area}
		for _, p := range in.ports {
			if p.State() != iface.StateDown && p.Config().AreaID == area.ID {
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

func (p *Port) firstHop(areas []origin.Attachment) spf.Interface {
	i := spf.Interface{ID: p.Link().InterfaceID, Name: p.Name, Prefixes: p.Prefixes()}
	for _, own := range p.Link().Addrs {
		i.Addrs = append(i.Addrs, own.Addr())
		if slices.ContainsFunc(areas, func(a origin.Attachment) bool { return a.Endpoint == own.Addr() }) {
			i.Prefixes = append(i.Prefixes, lsa.AreaPrefix{Prefix: netip.PrefixFrom(own.Addr(), own.Addr().BitLen())})
		}
	}
	for n := range p.Neighbors() {
		if n.State() >= neighbor.TwoWay {
			i.Neighbors = append(i.Neighbors, spf.Neighbor{RouterID: n.Info().RouterID, Addr: n.Info().Addr})
		}
	}
	return i
}
