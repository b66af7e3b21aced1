package spf_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// Any router's table follows from the LSAs of its area.
func Example() {
	var db lsdb.DB
	add := func(from lsa.RouterID, body lsa.Body) {
		l, err := lsa.New(lsa.Header{AdvRouter: from, Seq: lsa.InitialSeq}, body)
		if err != nil {
			log.Fatal(err)
		}
		db.Store(lsdb.Area(0)).Install(lsdb.Entry{LSA: l, Installed: time.Unix(0, 0)})
	}
	for from := lsa.RouterID(1); from <= 2; from++ {
		add(from, &lsa.Router{Options: lsa.OptionV6 | lsa.OptionR, Links: []lsa.RouterLink{
			{Type: lsa.LinkPointToPoint, Metric: 10, InterfaceID: 4, NeighborInterfaceID: 4, NeighborRouterID: 3 - from},
		}})
	}
	add(2, &lsa.IntraAreaPrefix{
		Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: 2},
		Prefixes:   []lsa.AreaPrefix{{Prefix: netip.MustParsePrefix("2001:db8::/48"), Metric: 1}},
	})

	calculator := spf.New(&db, 1)
	defer calculator.Close()
	calculator.Calculate()
	fmt.Println(calculator.Table().Lookup(netip.MustParseAddr("2001:db8::1")))
	// Output: 2001:db8::/48 intra-area metric 11 via router 0.0.0.2 on interface 4 true
}
