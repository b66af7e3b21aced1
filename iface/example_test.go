package iface_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
)

// Who would be elected on this LAN?
func Example() {
	now := time.Unix(0, 0)
	var lan []*iface.Interface
	for n, priority := range []uint8{5, 1, 1, 0} {
		i := iface.New(flood.New(new(lsdb.DB), lsa.RouterID(n+1)), iface.Config{Priority: priority})
		i.SetLink(now, iface.Link{InterfaceID: 1, Up: true, Addrs: []netip.Prefix{netip.MustParsePrefix(fmt.Sprintf("fe80::%d/64", n+1))}})
		lan = append(lan, i)
	}
	for end := now.Add(time.Minute); now.Before(end); now = now.Add(100 * time.Millisecond) {
		for n, from := range lan {
			from.Advance(now, func(dst netip.Addr, body packet.Body) {
				for _, to := range lan {
					if to == from || body.Type() != packet.TypeHello {
						continue
					}
					if _, err := to.Receive(now, from.Link().Source(), dst, &packet.Packet{RouterID: lsa.RouterID(n + 1), Body: body}); err != nil {
						log.Fatal(err)
					}
				}
			})
		}
	}
	for n, i := range lan {
		fmt.Println("router", n+1, "is", i.State())
	}
	// Output:
	// router 1 is dr
	// router 2 is dr-other
	// router 3 is bdr
	// router 4 is dr-other
}
