package topology_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// One router's database answers for all. A running router gives the same with Router.Topology.
func Example() {
	net := ospftest.Ring(nil, "a", "b", "c", "d")
	net.Converge()
	a, b, c := net.Router("a"), net.Router("b"), net.Router("c")
	now := topology.New(a.Database(), a.ID())

	paths, err := now.Paths(a.ID(), c.ID())
	if err != nil {
		log.Fatal(err)
	}
	for path := range paths {
		fmt.Println(path, "costs", path.Cost())
	}

	then, err := now.WhatIf(topology.RouterDown(b.ID()))
	if err != nil {
		log.Fatal(err)
	}
	before, _ := now.Routes(c.ID())
	after, _ := then.Routes(c.ID())
	for _, change := range topology.DiffRoutes(before, after) {
		if change.Lost() {
			fmt.Println("c loses", change.Prefix)
		} else {
			fmt.Println("c has", change.New)
		}
	}
	// Output:
	// 10.0.0.1 > 10.0.0.2 > 10.0.0.3 costs 20
	// 10.0.0.1 > 10.0.0.4 > 10.0.0.3 costs 20
	// c has 2001:db8::1/128 intra-area metric 20 via router 10.0.0.4 on interface 3
	// c loses 2001:db8::2/128
}

func ExampleTopology_Explain() {
	net := ospftest.Line(nil, "a", "b", "c")
	service := netip.MustParsePrefix("2001:db8:5::/64")
	net.Router("b").AddPrefix(service, 50)
	net.Router("c").AddPrefix(service, 1)
	net.Converge()
	a := net.Router("a")

	why, err := topology.New(a.Database(), a.ID()).Explain(a.ID(), service)
	if err != nil {
		log.Fatal(err)
	}
	for _, offer := range why.Offers {
		fmt.Println(offer.Verdict, "at", offer.Alone.Metric, "from", offer.Prefix.RouterID)
	}
	for _, hop := range why.Hops {
		fmt.Println(hop)
	}
	// Output:
	// chosen at 21 from 10.0.0.3
	// costlier at 60 from 10.0.0.2
	// 10.0.0.1/2 cost 10 to 10.0.0.2/2 in area 0.0.0.0
	// 10.0.0.2/3 cost 10 to 10.0.0.3/2 in area 0.0.0.0
}
