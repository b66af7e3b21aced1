package ether_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/ospfv3/ospfv3/transport"
	"github.com/ospfv3/ospfv3/transport/ether"
)

// Two transports with a cable between them. Each would be the Transport of one router, and a real application would pass the
// frames to and from its switches.
func Example() {
	var left, right *ether.Transport
	left = ether.New(func(port ether.Port, frame []byte) error {
		fmt.Printf("packet-out on port %d to %v\n", port, ether.MAC(frame))
		right.Input(7, frame)
		return nil
	})
	right = ether.New(func(_ ether.Port, frame []byte) error {
		left.Input(1, frame)
		return nil
	})
	uplink := transport.Link{Name: "uplink", InterfaceID: 1, Up: true}
	if err := left.SetLink(ether.Link{Link: uplink, Port: 1, VLAN: 10, MAC: ether.MAC{2, 0, 0, 0, 0, 1}}); err != nil {
		log.Fatal(err)
	}
	if err := right.SetLink(ether.Link{Link: uplink, Port: 7, VLAN: 10, MAC: ether.MAC{2, 0, 0, 0, 0, 2}}); err != nil {
		log.Fatal(err)
	}

	nextHop := netip.MustParseAddr("fe80::ff:fe00:2")
	left.Resolve("uplink", nextHop) // asks
	fmt.Println(left.Resolve("uplink", nextHop))
	// Output:
	// packet-out on port 1 to 33:33:ff:00:00:02
	// 02:00:00:00:00:02 true
}
