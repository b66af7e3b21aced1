package conformance_test

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

// A script is steps of a wait in tenths of a second, a length and a packet. So that it gets past the first checks, the
// packet's header and all checksums are put right.
func script(t testing.TB, bodies ...packet.Body) (b []byte) {
	for _, body := range bodies {
		wire, err := (&packet.Packet{Body: body}).Append(nil, addr("::"), addr("::"))
		require.NoError(t, err)
		b = append(append(b, 11, byte(len(wire)-packet.HeaderLen), wire[1]), wire[packet.HeaderLen:]...)
	}
	return b
}

func FuzzPacketsToALiveAdjacency(f *testing.F) {
	const us, peerID = 0x0a000001, 0x0a000003
	update := func(from ospfv3.RouterID, id lsa.ID, age time.Duration, body lsa.Body) packet.Body {
		l, err := lsa.New(lsa.Header{AdvRouter: from, ID: id, Seq: lsa.MaxSeq - 1, Age: age}, body)
		require.NoError(f, err)
		return &packet.Update{LSAs: []lsa.LSA{l}}
	}
	to := prefix("2001:db8:1::/64")
	for _, kind := range []uint8{0, 1, 2, 3} {
		f.Add(kind, script(f,
			update(peerID, 0, 0, &lsa.Router{Flags: 7, Options: v6er, Links: []lsa.RouterLink{
				{Type: lsa.LinkPointToPoint, InterfaceID: 1, NeighborInterfaceID: 3, NeighborRouterID: us},
				{Type: lsa.LinkTransit, InterfaceID: 1, NeighborInterfaceID: 3, NeighborRouterID: us},
			}}),
			update(peerID, 1, 0, &lsa.Link{Addr: addr("fe80::3:1"), Prefixes: []lsa.LinkPrefix{{Prefix: to}}}),
			update(peerID, 0, 0, &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: peerID}, Prefixes: []lsa.AreaPrefix{{Prefix: to}}}),
			update(peerID, 0, 0, &lsa.NSSA{Prefix: prefix("2001:db8:e::/48"), Options: lsa.PrefixP, ForwardingAddr: addr("2001:db8:1::9")}),
			update(peerID, 0, 0, &lsa.External{Prefix: prefix("::/0")}), update(peerID, 0, 0, &lsa.InterAreaRouter{Destination: 9}),
			update(peerID, 1, 0, &lsa.Grace{Seconds: 9}), update(peerID, 0, 0, &lsa.RouterInformation{Scope: lsa.ScopeArea, Hostname: "x"}),
			update(us, 0, lsa.MaxAge, &lsa.Router{}), update(us, 3, 0, &lsa.Network{})))
		f.Add(kind, script(f,
			&packet.Hello{Options: v6er, Priority: 9, HelloInterval: 10 * time.Second, DeadInterval: 40 * time.Second, DR: peerID, Neighbors: []ospfv3.RouterID{us}},
			&packet.Description{Flags: 7, Seq: 5}, &packet.Description{Flags: 1, Seq: 6, Headers: []lsa.Header{{Type: lsa.TypeRouter, AdvRouter: 9}}},
			&packet.Request{Keys: []lsa.Key{{Type: lsa.TypeRouter, AdvRouter: us}}}, &packet.Ack{Headers: []lsa.Header{{}}}))
	}
	f.Fuzz(func(t *testing.T, kind uint8, steps []byte) {
		net := ospftest.Line(t, "a", "b")
		peer := net.AddScripted("peer")
		net.SetFamily(ospfv3.Family(kind >> 2 & 2))
		if kind&2 == 0 {
			net.AddLink("a", "peer").SetArea(1)
		} else {
			net.AddSegment("lan", "a", "peer").SetArea(1)
		}
		net.SetAreaType(1, []ospfv3.AreaType{ospfv3.NormalArea, ospfv3.NSSA}[kind&1])
		net.Run(41 * time.Second)
		require.Equal(t, []string{"10.0.0.2 full", "10.0.0.3 full"}, states(net.Router("a")))
		for count := 0; len(steps) >= 3 && count < 64; count++ {
			body := steps[3:min(3+int(steps[1]), len(steps))]
			wire := append([]byte{3, steps[2], 0, 0, 10, 0, 0, 3, 0, 0, 0, 1, 0, 0, kind & 8 << 3, 0}, body...)
			binary.BigEndian.PutUint16(wire[2:], uint16(len(wire)))
			if p, _ := packet.Decode(wire); p.Body == nil {
				peer.SendBytes(wire)
			} else {
				if update, ok := p.Body.(*packet.Update); ok {
					for n, l := range update.LSAs {
						update.LSAs[n] = l.WithSeq(l.Header().Seq).WithAge(l.Age())
					}
				}
				peer.SendPacket(p, lsa.Override{})
			}
			net.Run(time.Duration(steps[0]) * time.Second / 10)
			steps = steps[3+len(body):]
		}
		net.Run(20 * time.Second)
		assert.Equal(t, "10.0.0.2 full", states(net.Router("a"))[0], "the other adjacency")
	})
}
