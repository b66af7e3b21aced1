package flood_test

import (
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
)

// Each round floods ten LSAs, encodes the updates, and takes every neighbor's acknowledgment.
func BenchmarkFlooding(b *testing.B) {
	for _, medium := range []string{"links", "segment"} {
		for _, neighbors := range []int{10, 500} {
			b.Run(fmt.Sprint(medium, "/", neighbors), func(b *testing.B) { benchmarkFlooding(b, neighbors, medium == "links") })
		}
	}
}

func benchmarkFlooding(b *testing.B, neighbors int, pointToPoint bool) {
	now, f, addr := time.Unix(0, 0), flood.New(new(lsdb.DB), 1), netip.MustParseAddr("fe80::1")
	var link *flood.Link
	var adjacencies []*flood.Adjacency
	for i := range neighbors {
		if link == nil || pointToPoint {
			link = f.AddLink(flood.LinkConfig{InterfaceID: lsa.InterfaceID(1 + i), PointToPoint: pointToPoint})
			link.SetDesignated(1, 0)
		}
		a := link.AddAdjacency(lsa.RouterID(2+i), addr)
		a.Begin(now, 0)
		a.Finish()
		adjacencies = append(adjacencies, a)
	}
	lsas, ack := make([]lsa.LSA, 10), &packet.Ack{Headers: make([]lsa.Header, 10)}
	for i := range lsas {
		var err error
		lsas[i], err = lsa.New(lsa.Header{ID: lsa.ID(i), AdvRouter: 1}, &lsa.External{Prefix: netip.MustParsePrefix("2001:db8::/64")})
		require.NoError(b, err)
	}
	var wire []byte
	send := func(dst netip.Addr, body packet.Body) {
		wire, _ = (&packet.Packet{Body: body}).Append(wire[:0], addr, dst)
	}
	for seq := lsa.InitialSeq; b.Loop(); seq++ {
		now = now.Add(time.Second)
		for i, l := range lsas {
			l = l.WithSeq(seq)
			f.Originate(now, lsdb.AS(), l)
			ack.Headers[i] = l.Header()
		}
		for link := range f.Woken() {
			link.Advance(now, send)
		}
		for _, a := range adjacencies {
			_ = a.ReceiveAck(now, ack) // a failure shows below
		}
	}
	require.Zero(b, f.Unacknowledged())
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*neighbors*len(lsas)), "ns/LSA/neighbor")
}
