package main

import (
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/server"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf/topology"
	"github.com/ospfv3/ospfv3/spf/topology/bgpls"
)

// exportTopology keeps the speaker's BGP-LS routes in line with a feed, until that ends. It calls complete once, when they
// are the whole network.
func exportTopology(feed *ospfv3.TopologyFeed, speaker *server.BgpServer, asn uint32, complete func() error) error {
	producer := bgpls.Producer{Family: lsa.IPv6Unicast, ASN: asn}
	changes := topology.Diff(new(topology.Topology), feed.Topology())
	for {
		for _, update := range producer.Apply(changes) {
			if err := applyUpdate(speaker, update); err != nil {
				return err
			}
		}
		if complete != nil && feed.Complete() {
			if err := complete(); err != nil {
				return err
			}
			complete = nil
		}
		if !feed.Wait() {
			return nil
		}
		changes = feed.Changes()
	}
}

func applyUpdate(speaker *server.BgpServer, u bgpls.Update) error {
	nlri, err := bgp.NLRIFromSlice(bgp.RF_LS, u.NLRI)
	switch {
	case err != nil:
		return err
	case u.Withdrawn:
		return withdraw(speaker, bgp.RF_LS, nlri)
	case len(u.Attribute) == 0:
		return advertise(speaker, bgp.RF_LS, nlri)
	}
	// GoBGP's own type for this attribute would drop the TLVs that it does not know, such as a prefix's metric.
	return advertise(speaker, bgp.RF_LS, nlri, bgp.NewPathAttributeUnknown(bgp.BGP_ATTR_FLAG_OPTIONAL, bgp.BGP_ATTR_TYPE_LS, u.Attribute))
}
