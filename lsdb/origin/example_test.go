package origin_test

import (
	"fmt"
	"log"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/lsdb/origin"
)

// A Router-LSA is originated, changed once MinLSInterval allows, and flushed.
func Example() {
	const self lsa.RouterID = 1
	start := time.Unix(0, 0)
	now := start
	db := new(lsdb.DB)
	db.Watch(func(c lsdb.Change) {
		if !c.New.IsZero() {
			fmt.Printf("%v: sequence %#x, live %v\n", now.Sub(start), uint32(c.New.Header().Seq), c.New.Live())
		}
	})
	originator := origin.New(db, flood.New(db, self), self)
	settle := func() {
		for !originator.Settled() {
			now = originator.Deadline(now)
			originator.Advance(now)
		}
	}

	for _, flags := range []lsa.RouterFlags{0, lsa.RouterB} {
		if err := originator.Set(lsdb.Area(0), 0, &lsa.Router{Flags: flags}); err != nil {
			log.Fatal(err)
		}
		settle()
	}
	originator.Withdraw(lsdb.Area(0), lsa.TypeRouter, 0)
	settle()
	// Output:
	// 0s: sequence 0x80000001, live true
	// 5s: sequence 0x80000002, live true
	// 6.1s: sequence 0x80000002, live false
}
