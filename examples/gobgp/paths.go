package main

import (
	"net/netip"

	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/server"
)

// advertise originates a route. GoBGP puts its own address in place of the unspecified next hop.
func advertise(speaker *server.BgpServer, family bgp.Family, nlri bgp.NLRI, attributes ...bgp.PathAttributeInterface) error {
	reach, err := bgp.NewPathAttributeMpReachNLRI(family, []bgp.PathNLRI{{NLRI: nlri}}, netip.IPv6Unspecified())
	if err != nil {
		return err
	}
	attributes = append([]bgp.PathAttributeInterface{bgp.NewPathAttributeOrigin(bgp.BGP_ORIGIN_ATTR_TYPE_IGP), reach}, attributes...)
	_, err = speaker.AddPath(apiutil.AddPathRequest{Paths: []*apiutil.Path{{Family: family, Nlri: nlri, Attrs: attributes}}})
	return err
}

// withdraw is no error for a route that we have not originated.
func withdraw(speaker *server.BgpServer, family bgp.Family, nlri bgp.NLRI) error {
	return speaker.DeletePath(apiutil.DeletePathRequest{Paths: []*apiutil.Path{{Family: family, Nlri: nlri, Withdrawal: true}}})
}
