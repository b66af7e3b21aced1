package export_test

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/lsdb/origin"
	"github.com/ospfv3/ospfv3/spf"
)

const (
	self   lsa.RouterID = 100
	common              = lsa.OptionR | lsa.OptionV6
	normal              = common | lsa.OptionE
	stub                = common
	nssa                = common | lsa.OptionN
)

var prefix = netip.MustParsePrefix

// originated runs an ABR between the backbone and area 1, and lists the LSAs that its exporter originates. It has one
// neighbor in each, at cost 10. That of area 1 has 2001:db8:1:1::/64 at cost 1 and 2001:db8:1:2::/64 at cost 5, and these
// other LSAs. That of the backbone has 2001:db8:b::/64 at cost 2.
func originated(t *testing.T, area1 export.AreaConfig, others ...lsa.Body) (lsas []string) {
	now, db, log := time.Unix(1e9, 0), new(lsdb.DB), slog.New(slog.DiscardHandler)
	originator := origin.New(db, flood.New(db, self), self)
	routes := spf.New(db, self)
	encoder := ownlsa.NewEncoder(db, originator, self, log)
	exporter := export.New(export.Config{RouterID: self, DB: db, Encoder: encoder, Routes: routes, Sources: new(export.Sources), Log: log})

	area1.ID = 1
	prefixes := [][]lsa.AreaPrefix{
		{{Prefix: prefix("2001:db8:b::/64"), Metric: 2}},
		{{Prefix: prefix("2001:db8:1:1::/64"), Metric: 1}, {Prefix: prefix("2001:db8:1:2::/64"), Metric: 5}},
	}
	var areas []export.ActiveArea
	var interfaces []spf.Interface
	for n, config := range []export.AreaConfig{{Options: normal}, area1} {
		neighbor, id := lsa.RouterID(n+1), lsa.InterfaceID(n+1)
		router := func(flags lsa.RouterFlags, to lsa.RouterID) *lsa.Router {
			link := lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: 10, InterfaceID: id, NeighborInterfaceID: id, NeighborRouterID: to}
			return &lsa.Router{Flags: flags, Options: config.Options, Links: []lsa.RouterLink{link}}
		}
		bodies := []lsa.Body{router(0, self), &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: neighbor}, Prefixes: prefixes[n]}}
		if n == 1 && len(others) > 0 {
			bodies[0] = router(lsa.RouterE, self)
			bodies = append(bodies, others...)
		}
		for lsid, body := range bodies {
			l, err := lsa.New(lsa.Header{ID: lsa.ID(lsid), AdvRouter: neighbor, Seq: lsa.InitialSeq}, body)
			require.NoError(t, err)
			domain, _ := lsdb.Area(config.ID).For(body.Type())
			db.Store(domain).Install(lsdb.Entry{LSA: l, Installed: now})
		}
		encoder.Set(lsdb.Area(config.ID), ownlsa.Draft{Body: router(lsa.RouterB, neighbor)})
		area := ownlsa.Area{ID: config.ID, Options: config.Options, Interfaces: []ownlsa.Interface{{ID: id, TwoWay: []ownlsa.Neighbor{{RouterID: neighbor}}}}}
		areas = append(areas, export.ActiveArea{Area: area, Config: config})
		interfaces = append(interfaces, spf.Interface{ID: id, AreaID: config.ID, Neighbors: []spf.Neighbor{{RouterID: neighbor, Addr: netip.MustParseAddr("fe80::1")}}})
	}
	originator.Advance(now)
	routes.SetInterfaces(interfaces)
	routes.Calculate()
	exporter.SetAreas(areas, true, ownlsa.RouterMode{})
	exporter.Advance(now)
	originator.Advance(now)

	for domain, l := range db.Snapshot(now).All() {
		body, _ := l.Body()
		switch body := body.(type) {
		case *lsa.InterAreaPrefix:
			lsas = append(lsas, fmt.Sprintf("%v: %v at %d", domain, body.Prefix, body.Metric))
		case *lsa.InterAreaRouter:
			lsas = append(lsas, fmt.Sprintf("%v: ASBR %v at %d", domain, body.Destination, body.Metric))
		case *lsa.External:
			if l.Key().AdvRouter == self {
				lsas = append(lsas, fmt.Sprintf("type 5: %v at %d, E-bit %t, tag %d, via %v", body.Prefix, body.Metric, body.Flags&lsa.ExternalE != 0, body.Tag, body.ForwardingAddr))
			}
		case *lsa.NSSA:
			if l.Key().AdvRouter == self {
				lsas = append(lsas, fmt.Sprintf("type 7: %v at %d", body.Prefix, body.Metric))
			}
		}
	}
	slices.Sort(lsas)
	return lsas
}

// RFC 2328 §12.4.3 and RFC 3101 §2.7.
func TestSummaries(t *testing.T) {
	const (
		first    = "area 0.0.0.0: 2001:db8:1:1::/64 at 11"
		second   = "area 0.0.0.0: 2001:db8:1:2::/64 at 15"
		backbone = "area 0.0.0.1: 2001:db8:b::/64 at 12"
		fallback = "area 0.0.0.1: ::/0 at 7"
	)
	whole := prefix("2001:db8:1::/48")
	for _, c := range []struct {
		name   string
		area   export.AreaConfig
		others []lsa.Body
		want   []string
	}{
		{"normal", export.AreaConfig{Options: normal}, nil, []string{first, second, backbone}},
		{
			"with an ASBR", export.AreaConfig{Options: normal}, []lsa.Body{&lsa.External{Prefix: prefix("2001:db8:e::/48")}},
			[]string{first, second, "area 0.0.0.0: ASBR 0.0.0.2 at 10", backbone},
		},
		{
			"a range has the highest cost", export.AreaConfig{Options: normal, Ranges: []export.Range{{Prefix: whole}}}, nil,
			[]string{"area 0.0.0.0: 2001:db8:1::/48 at 15", backbone},
		},
		{"DoNotAdvertise", export.AreaConfig{Options: normal, Ranges: []export.Range{{Prefix: whole, Hidden: true}}}, nil, []string{backbone}},
		{
			"an empty range", export.AreaConfig{Options: normal, Ranges: []export.Range{{Prefix: prefix("2001:db8:9::/48")}}}, nil,
			[]string{first, second, backbone},
		},
		{"stub", export.AreaConfig{Options: stub, DefaultCost: 7}, nil, []string{first, second, backbone, fallback}},
		{"totally stubby", export.AreaConfig{Options: stub, DefaultCost: 7, NoSummary: true}, nil, []string{first, second, fallback}},
		{"NSSA", export.AreaConfig{Options: nssa, DefaultCost: 7}, nil, []string{first, second, backbone, "type 7: ::/0 at 7"}},
		{"NSSA without summaries", export.AreaConfig{Options: nssa, DefaultCost: 7, NoSummary: true}, nil, []string{first, second, fallback}},
	} {
		assert.Equal(t, c.want, originated(t, c.area, c.others...), c.name)
	}
}

// The ranges are the two examples of RFC 3101 §3.2. The path to the forwarding address adds 11 to a type 1 metric.
func TestTranslation(t *testing.T) {
	forward := netip.MustParseAddr("2001:db8:1:1::1")
	type7 := func(n int, flags lsa.ExternalFlags, metric uint32) *lsa.NSSA {
		return &lsa.NSSA{Prefix: prefix(fmt.Sprintf("2001:db8:e:%d::/64", n)), Flags: flags, Metric: metric, Options: lsa.PrefixP, ForwardingAddr: forward, Tag: 3}
	}
	noPBit, noAddr := type7(1, 0, 5), type7(1, 0, 5)
	noPBit.Options = 0
	noAddr.ForwardingAddr = netip.Addr{}
	whole := export.Range{Prefix: prefix("2001:db8:e::/48"), Tag: 9}
	for _, c := range []struct {
		name   string
		ranges []export.Range
		given  []lsa.Body
		want   []string
	}{
		{"(1) no P-bit", nil, []lsa.Body{noPBit}, nil},
		{"(1) no forwarding address", nil, []lsa.Body{noAddr}, nil},
		{"(1) DoNotAdvertise", []export.Range{{Prefix: whole.Prefix, Hidden: true}}, []lsa.Body{type7(1, 0, 5)}, nil},
		{"(2) alone", nil, []lsa.Body{type7(1, lsa.ExternalE, 5)}, []string{"type 5: 2001:db8:e:1::/64 at 5, E-bit true, tag 3, via 2001:db8:1:1::1"}},
		{
			"(3) any of type 2", []export.Range{whole}, []lsa.Body{type7(1, 0, 10), type7(2, 0, 11), type7(3, lsa.ExternalE, 5)},
			[]string{"type 5: 2001:db8:e::/48 at 6, E-bit true, tag 9, via invalid IP"},
		},
		{
			"(3) all of type 1", []export.Range{whole}, []lsa.Body{type7(1, 0, 10), type7(2, 0, 11), type7(3, 0, 5)},
			[]string{"type 5: 2001:db8:e::/48 at 22, E-bit false, tag 9, via invalid IP"},
		},
	} {
		area := export.AreaConfig{Options: nssa, Type7Ranges: c.ranges, NSSA: export.NSSAConfig{NoDefault: true}}
		all := originated(t, area, c.given...)
		assert.ElementsMatch(t, c.want, slices.DeleteFunc(all, func(l string) bool { return l[:4] == "area" }), c.name)
	}
}
