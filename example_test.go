package ospfv3_test

import (
	"context"
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/transport"
)

// A host on raw sockets, with a forwarding table of its own.
func Example() {
	router, err := ospfv3.New(ospfv3.Config{
		RouterID: ospfv3.MustParseRouterID("192.0.2.1"),
		Instances: []ospfv3.Instance{{
			Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "eth0"}}}},
		}},
		Transport: new(transport.Raw),
		Sink: ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
			fmt.Println("set", u.Routes, "remove", u.Withdrawn)
			return nil
		}),
	})
	if err != nil {
		log.Fatal(err)
	}
	log.Print(router.Run(context.Background()))
}

// Two routers in the host's own loop, on the host's own clock.
func ExampleRouter_Step() {
	var routers [2]*ospfv3.Router
	for i := range routers {
		r, err := ospfv3.New(ospfv3.Config{
			RouterID: ospfv3.RouterID(i + 1),
			Instances: []ospfv3.Instance{{
				Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "wire", Type: ospfv3.PointToPoint}}}},
			}},
		})
		if err != nil {
			log.Fatal(err)
		}
		err = r.SetLink(transport.Link{Name: "wire", InterfaceID: 1, Up: true, Addrs: []netip.Prefix{
			netip.MustParsePrefix(fmt.Sprintf("fe80::%d/64", i+1)), netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d::1/64", i+1)),
		}})
		if err != nil {
			log.Fatal(err)
		}
		routers[i] = r
	}

	var inFlight []transport.Packet
	for now, turn := time.Unix(0, 0), 0; now.Unix() < 20; now, turn = now.Add(10*time.Millisecond), 1-turn {
		out := routers[turn].Step(now, inFlight...)
		inFlight = out.Packets
		for _, update := range out.Routes {
			for _, route := range update.Routes {
				if turn == 0 {
					fmt.Println(route)
				}
			}
		}
	}
	// Output:
	// 2001:db8:1::/64 intra-area metric 10 on wire
	// 2001:db8:2::/64 intra-area metric 20 via fe80::2 on wire
}
