package bfd_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/neighbor/bfd"
)

// Two systems bring a session up on virtual time. After five seconds the link between them fails.
func Example() {
	a, b := bfd.NewSessions(1), bfd.NewSessions(2)
	peerA := bfd.Peer{Interface: "eth0", Addr: netip.MustParseAddr("fe80::a")}
	peerB := bfd.Peer{Interface: "eth0", Addr: netip.MustParseAddr("fe80::b")}
	config := bfd.Config{DesiredMinTx: 50 * time.Millisecond, RequiredMinRx: 50 * time.Millisecond}
	if err := a.Set(peerB, config); err != nil {
		log.Fatal(err)
	}
	if err := b.Set(peerA, config); err != nil {
		log.Fatal(err)
	}

	start := time.Unix(0, 0)
	var toA []bfd.Packet
	for elapsed := time.Duration(0); elapsed < 6*time.Second; elapsed += time.Millisecond {
		out := a.Step(start.Add(elapsed), toA...)
		for _, event := range out.Events {
			fmt.Printf("%v is %v (%v), failed: %t\n", event.Peer, event.To, event.Diagnostic, event.Failed())
		}
		for i := range out.Packets {
			out.Packets[i].Peer = peerA // b sees where they come from
		}
		toA = b.Step(start.Add(elapsed), out.Packets...).Packets
		for i := range toA {
			toA[i].Peer = peerB
		}
		if elapsed > 5*time.Second {
			toA = nil
		}
	}
	// Output:
	// fe80::b%eth0 is up (none), failed: false
	// fe80::b%eth0 is down (detection-time-expired), failed: true
}
