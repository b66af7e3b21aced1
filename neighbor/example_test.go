package neighbor_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// Two databases, each with one LSA, are brought into step.
func Example() {
	now := time.Unix(0, 0)
	var dbs [2]lsdb.DB
	var links [2]*flood.Link
	var peers [2]*neighbor.Neighbor // peers[i] is the other router, as router i+1 sees it
	for i := range 2 {
		self := lsa.RouterID(i + 1)
		flooder := flood.New(&dbs[i], self)
		own, err := lsa.New(lsa.Header{AdvRouter: self, Seq: lsa.InitialSeq}, &lsa.Router{})
		if err != nil {
			log.Fatal(err)
		}
		flooder.Originate(now, lsdb.Area(0), own)
		links[i] = flooder.AddLink(flood.LinkConfig{InterfaceID: 1, PointToPoint: true})
		peers[i] = neighbor.New(links[i], 3-self, netip.Addr{}, neighbor.Config{})
		peers[i].Handle(now, neighbor.HelloReceived)
		peers[i].Handle(now, neighbor.TwoWayReceived)
	}
	for i := 0; peers[0].State() != neighbor.Full || peers[1].State() != neighbor.Full; i = 1 - i {
		send := func(_ netip.Addr, body packet.Body) {
			if _, err := peers[1-i].Receive(now, netip.Addr{}, body); err != nil {
				log.Fatal(err)
			}
		}
		peers[i].Advance(now, send)
		links[i].Advance(now, send)
	}
	fmt.Println(dbs[0].Snapshot(now).Len(), dbs[1].Snapshot(now).Len())
	// Output: 2 2
}
