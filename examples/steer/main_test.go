package main

import (
	"fmt"
	"net/netip"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
)

func Example_printSegments() {
	net := ospftest.Ring(nil, "a", "b", "c", "d")
	net.EnableSRv6()
	net.Converge()
	a, b, c := net.Router("a"), net.Router("b"), net.Router("c")
	fmt.Println(printSegments(a.Topology(), []ospfv3.RouterID{a.ID(), b.ID(), c.ID()}))
	fmt.Println(printSegments(a.Topology(), []ospfv3.RouterID{a.ID(), c.ID()}))
	fmt.Println(net.SRv6Paths("a", a.Addr(), netip.MustParseAddr("5f00:0:1:ed41::"), netip.MustParseAddr("5f00:0:2:f467::")))
	// Output:
	// labels, for 0 of the links: []
	// SRv6, for 2 of the links: [5f00:0:1:ed41:: 5f00:0:2:f467::]
	// <nil>
	// 10.0.0.1 has no link with a SID to 10.0.0.3
	// [to 2001:db8::1: a > b > c > b > a: delivered to 2001:db8::1: a > b > c > d > a: delivered]
}
