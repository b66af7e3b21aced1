package flood_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
)

// An LSA is sent again and again until the neighbor acknowledges it.
func Example() {
	start := time.Unix(0, 0)
	flooder := flood.New(new(lsdb.DB), 1)
	link := flooder.AddLink(flood.LinkConfig{InterfaceID: 1, PointToPoint: true})
	neighbor := link.AddAdjacency(2, netip.MustParseAddr("fe80::2"))
	neighbor.Begin(start, 0)
	neighbor.Finish()

	l, err := lsa.New(lsa.Header{AdvRouter: 1, Seq: lsa.InitialSeq}, &lsa.Router{})
	if err != nil {
		log.Fatal(err)
	}
	flooder.Originate(start, lsdb.Area(0), l)
	var now time.Time
	for range 3 {
		now = link.Deadline()
		link.Advance(now, func(dst netip.Addr, body packet.Body) { fmt.Println(now.Sub(start), body.Type(), "to", dst) })
	}
	if err := neighbor.ReceiveAck(now, &packet.Ack{Headers: []lsa.Header{l.Header()}}); err != nil {
		log.Fatal(err)
	}
	fmt.Println("unacknowledged:", neighbor.Unacknowledged())
	// Output:
	// 0s link-state-update to ff02::5
	// 5s link-state-update to ff02::5
	// 10s link-state-update to ff02::5
	// unacknowledged: 0
}
