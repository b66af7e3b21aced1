package instance

import (
	"encoding/binary"
	"hash/crc32"
	"net/netip"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// addTELSAs adds the Intra-Area-TE-LSAs of an area (RFC 5329): one for each link with TE attributes, and one with the
// router's address. No routing LSA has the attributes, so a change of them causes no calculation and ends no graceful restart.
func (in *Instance) addTELSAs(all opaqueLSAs, a *export.ActiveArea) {
	isCustom := func(id lsa.ID) bool {
		_, announced := in.config.Sources.Custom(export.CustomKey{Type: lsa.TypeIntraAreaTE, ID: id, Area: a.ID})
		return announced
	}
	var taken map[lsa.ID]bool
	for _, i := range in.interfaces {
		if i.advertising.TE == nil || i.AreaID() != a.ID || !i.Speaks() {
			continue
		}
		if taken == nil {
			taken = map[lsa.ID]bool{0: true}
		}
		for _, link := range i.description.Links(in.config.RouterID) {
			id := lsa.ID(i.id)
			if t := i.Config().Type; t == iface.PointToMultipoint || t == iface.Hybrid {
				id = lsa.ID(adjacency{i.id, link.NeighborRouterID}.hash())
			}
			for taken[id] || isCustom(id) {
				id++
			}
			taken[id] = true
			all.add(lsdb.Area(a.ID), id, &lsa.IntraAreaTE{Links: []lsa.TELink{{
				Type: link.Type, NeighborInterfaceID: link.NeighborInterfaceID, NeighborRouterID: link.NeighborRouterID, TE: *i.advertising.TE,
			}}})
		}
	}
	addr := in.settings.TEAddr
	if !addr.IsValid() && taken != nil {
		addr = in.loopbackIPv6()
	}
	if addr.IsValid() && !isCustom(0) {
		all.add(lsdb.Area(a.ID), 0, &lsa.IntraAreaTE{RouterAddr: addr})
	}
}

// loopbackIPv6 returns the lowest global IPv6 address of a loopback, or the zero value.
func (in *Instance) loopbackIPv6() (lowest netip.Addr) {
	for _, i := range in.interfaces {
		for _, p := range i.Link().Addrs {
			addr := p.Addr()
			if i.State() == iface.StateLoopback && addr.Is6() && addr.IsGlobalUnicast() && (!lowest.IsValid() || addr.Less(lowest)) {
				lowest = addr
			}
		}
	}
	return lowest
}

// An adjacency names a neighbor on one of our interfaces.
type adjacency struct {
	on       lsa.InterfaceID
	neighbor lsa.RouterID
}

// hash is the same after a restart.
func (a adjacency) hash() uint32 {
	return crc32.ChecksumIEEE(binary.BigEndian.AppendUint64(nil, uint64(a.on)<<32|uint64(a.neighbor)))
}
