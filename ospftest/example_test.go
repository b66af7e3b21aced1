package ospftest_test

import (
	"fmt"

	"github.com/ospfv3/ospfv3/ospftest"
)

func Example() {
	net := ospftest.Ring(nil, "a", "b", "c", "d") // in a test, pass t
	net.Converge()
	for _, path := range net.Paths("a", net.Router("c").Addr()) {
		fmt.Println(path)
	}

	net.Router("b").Crash()
	fmt.Println(net.Paths("a", net.Router("c").Addr())[0])
	net.Converge()
	fmt.Println(net.NextHops("a", "c"))

	net.CheckInvariants()
	fmt.Println(net.Err())
	// Output:
	// to 2001:db8::3: a > b > c: delivered
	// to 2001:db8::3: a > d > c: delivered
	// to 2001:db8::3: a > b: black hole
	// [d]
	// <nil>
}
