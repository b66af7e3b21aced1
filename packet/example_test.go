package packet_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/packet"
)

func Example() {
	from, to := netip.MustParseAddr("fe80::1"), packet.AllSPFRouters()
	hello := packet.Packet{
		RouterID: 0xc0000201,
		Body:     &packet.Hello{InterfaceID: 1, HelloInterval: 10 * time.Second, DeadInterval: 40 * time.Second},
	}
	wire, err := hello.Append(nil, from, to)
	if err != nil {
		log.Fatal(err)
	}

	var decoder packet.Decoder
	p, err := decoder.Decode(wire)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(p.Body.Type(), "from", p.RouterID, "every", p.Body.(*packet.Hello).HelloInterval)

	_, err = decoder.Decode(wire[:30])
	fmt.Println(err)
	// Output:
	// hello from 192.0.2.1 every 10s
	// packet at offset 0: truncated: 30 of 36 bytes
}
