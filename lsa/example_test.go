package lsa_test

import (
	"fmt"
	"log"
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
)

func Example() {
	built, err := lsa.New(
		lsa.Header{ID: 1, AdvRouter: 0xc0000207, Seq: lsa.InitialSeq},
		&lsa.External{Flags: lsa.ExternalE, Metric: 2, Prefix: netip.MustParsePrefix("2001:db8:a00::/40"), Tag: 7},
	)
	if err != nil {
		log.Fatal(err)
	}
	parsed, err := lsa.Parse(built.Append(nil))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(parsed)
	fmt.Println("a flush is newer:", lsa.Compare(parsed.WithAge(lsa.MaxAge).Header(), parsed.Header()) > 0)
	// Output:
	// AS-External 0.0.0.1 from 192.0.2.7 seq 0x80000001 age 0s: 2001:db8:a00::/40 type 2 metric 2 tag 7
	// a flush is newer: true
}
