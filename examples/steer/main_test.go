package main

import (
	"fmt"
	"net/netip"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
)

func Example_printSegments() {
	net := ospftest.Ring(nil, "a", "b", "c", "d")
	net.Converge()
	a, b, c, d := net.Router("a"), net.Router("b"), net.Router("c"), net.Router("d")
	longWay := []ospfv3.RouterID{a.ID(), b.ID(), c.ID(), d.ID()}
	fmt.Println(printSegments(a.Topology(), longWay))
	net.EnableSRMPLS()
	net.EnableSRv6()
	net.Converge()
	fmt.Println(printSegments(a.Topology(), longWay))
	fmt.Println(net.SRv6Paths("a", d.Addr(), netip.MustParseAddr("5f00:0:2:f467::"), netip.MustParseAddr("5f00:0:4:1::")))
	// Output:
	// no SID holds a packet to the hop from 10.0.0.1/2 cost 10 to 10.0.0.2/2 in area 0.0.0.0
	// 10.0.0.1 > 10.0.0.2 > 10.0.0.3 > 10.0.0.4
	// labels: [16002 16003 16004]
	// SRv6: [5f00:0:2:f467:: 5f00:0:4:1::]
	// <nil>
	// [to 2001:db8::4: a > b > c > d: delivered]
}
