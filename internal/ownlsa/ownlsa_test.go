package ownlsa_test

import (
	"log/slog"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/lsdb/origin"
)

// The cases are those of RFC 5340 §4.4.3.2, §4.4.3.3 and §4.4.3.9, and of RFC 6987 §2.
func TestAreaLSAsOfOneInterface(t *testing.T) {
	const self, other lsa.RouterID = 1, 2
	addr := netip.MustParsePrefix("2001:db8::1/64")
	subnet := lsa.AreaPrefix{Prefix: addr.Masked(), Metric: 10}
	host := lsa.AreaPrefix{Prefix: netip.MustParsePrefix("2001:db8::1/128"), Options: lsa.PrefixLA}
	adjacent := []ownlsa.Neighbor{{RouterID: other, InterfaceID: 7}}
	link := func(kind lsa.LinkType, metric uint16, router lsa.RouterID, far lsa.InterfaceID) lsa.RouterLink {
		return lsa.RouterLink{Type: kind, Metric: metric, InterfaceID: 5, NeighborRouterID: router, NeighborInterfaceID: far}
	}
	router := func(links ...lsa.RouterLink) ownlsa.Draft {
		return ownlsa.Draft{Body: &lsa.Router{Options: lsa.OptionR, Links: links}}
	}
	stub := func(p lsa.AreaPrefix) ownlsa.Draft {
		return ownlsa.Draft{Body: &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: self}, Prefixes: []lsa.AreaPrefix{p}}}
	}
	for _, c := range []struct {
		name  string
		given ownlsa.Interface
		mode  ownlsa.RouterMode
		want  []ownlsa.Draft
	}{
		{
			name:  "a loopback is a host route at cost 0",
			given: ownlsa.Interface{State: iface.StateLoopback},
			want:  []ownlsa.Draft{router(), stub(host)},
		},
		{
			name:  "a LAN without an adjacency is a stub link",
			given: ownlsa.Interface{State: iface.StateDR, DR: self},
			want:  []ownlsa.Draft{router(), stub(subnet)},
		},
		{
			name:  "point-to-point has a link and its prefix",
			given: ownlsa.Interface{Type: iface.PointToPoint, State: iface.StatePointToPoint, Adjacent: adjacent},
			want:  []ownlsa.Draft{router(link(lsa.LinkPointToPoint, 10, other, 7)), stub(subnet)},
		},
		{
			name:  "point-to-multipoint has a host route",
			given: ownlsa.Interface{Type: iface.PointToMultipoint, State: iface.StatePointToPoint, Adjacent: adjacent},
			want:  []ownlsa.Draft{router(link(lsa.LinkPointToPoint, 10, other, 7)), stub(host)},
		},
		{
			name:  "a transit network's prefix is left to its DR",
			given: ownlsa.Interface{State: iface.StateDROther, DR: other, Adjacent: adjacent},
			want:  []ownlsa.Draft{router(link(lsa.LinkTransit, 10, other, 7))},
		},
		{
			name:  "an adjacency with the BDR alone is no transit link",
			given: ownlsa.Interface{State: iface.StateDROther, DR: 3, Adjacent: adjacent},
			want:  []ownlsa.Draft{router(), stub(subnet)},
		},
		{
			name:  "the DR describes the network, and its prefix at cost 0",
			given: ownlsa.Interface{State: iface.StateDR, DR: self, Adjacent: adjacent},
			want: []ownlsa.Draft{
				{ID: 5, Body: &lsa.Network{Options: lsa.OptionR, Routers: []lsa.RouterID{self, other}}},
				{ID: 5, Body: &lsa.IntraAreaPrefix{
					Referenced: lsa.Key{Type: lsa.TypeNetwork, ID: 5, AdvRouter: self}, Prefixes: []lsa.AreaPrefix{{Prefix: subnet.Prefix}},
				}},
				router(link(lsa.LinkTransit, 10, self, 5)),
			},
		},
		{
			name:  "a stub router's links cost the most, and its prefixes do not",
			given: ownlsa.Interface{Type: iface.PointToPoint, State: iface.StatePointToPoint, Adjacent: adjacent},
			mode:  ownlsa.RouterMode{MaxMetric: true},
			want:  []ownlsa.Draft{router(link(lsa.LinkPointToPoint, 0xffff, other, 7)), stub(subnet)},
		},
		{
			name:  "hidden prefixes, and no transit",
			given: ownlsa.Interface{State: iface.StateWaiting, HidePrefixes: true},
			mode:  ownlsa.RouterMode{NoTransit: true},
			want:  []ownlsa.Draft{{Body: &lsa.Router{}}},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			db := new(lsdb.DB)
			encoder := ownlsa.NewEncoder(db, origin.New(db, flood.New(db, self), self), self, slog.New(slog.DiscardHandler))
			c.given.ID = 5
			c.given.Cost = 10
			c.given.Addrs = []netip.Prefix{addr}
			area := ownlsa.Area{Options: lsa.OptionR, Interfaces: []ownlsa.Interface{c.given}}
			assert.Equal(t, c.want, encoder.AreaLSAs(area, 0, c.mode))
		})
	}
}
