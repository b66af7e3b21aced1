package conformance_test

import (
	"bytes"
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

// subnet returns a prefix that takes 20 bytes in an LSA. They sort by n.
func subnet(n int) netip.Prefix { return prefix(fmt.Sprintf("2001:db8:1:%x::/112", n)) }

// reissued returns a function that counts the LSAs of one type and router which have changed since this call.
func reissued(at, from *ospftest.Router, kind lsa.Type) func() int {
	before := map[lsa.ID]lsa.Seq{}
	for _, l := range held(at, from.ID(), kind) {
		before[l.Key().ID] = l.Header().Seq
	}
	return func() (count int) {
		for _, l := range held(at, from.ID(), kind) {
			if before[l.Key().ID] != l.Header().Seq {
				count++
			}
		}
		return count
	}
}

// bundled joins "a" to "b" by 150 links, which take three Router-LSAs, and puts "c" behind a link that sorts after them.
func bundled(t *testing.T) (*ospftest.Network, []*ospftest.Link) {
	net := ospftest.New(t)
	for _, name := range []string{"a", "b", "c"} {
		net.AddRouter(name)
	}
	var bundle []*ospftest.Link
	for n := range 150 {
		bundle = append(bundle, net.AddParallelLink(fmt.Sprintf("bundle%03d", n), "a", "b"))
	}
	net.AddLink("c", "a")
	return net, bundle
}

func TestLinkStaysInItsRouterLSA(t *testing.T) {
	net, bundle := bundled(t)
	net.GuardRoutes()
	for _, up := range []bool{false, true} {
		count := reissued(net.Router("b"), net.Router("a"), lsa.TypeRouter)
		bundle[0].SetUp(up)
		settle(t, net)
		assert.Equal(t, 1, count())
	}

	// MinLSInterval now holds back the LSA that the last link would slide into.
	for _, l := range bundle[:14] {
		l.SetUp(false)
	}
	net.Converge()
	bundle[70].SetUp(false)
	net.Run(200 * time.Millisecond)
	bundle[20].SetUp(false)
	settle(t, net)
}

func TestLinkStaysInARouterLSAThatWraps(t *testing.T) {
	net, bundle := bundled(t)
	for _, l := range bundle[1:] {
		l.SetUp(false)
	}
	peer := net.AddScripted("peer")
	net.AddLink("peer", "a")
	net.Converge()
	a := net.Router("a")
	almostLast := build(t, lsa.Header{AdvRouter: a.ID(), Seq: lsa.MaxSeq - 1}, bodyOf(t, held(a, a.ID(), lsa.TypeRouter)[0]))
	peer.Send(&packet.Update{LSAs: []lsa.LSA{almostLast}})
	net.Run(20 * time.Second)
	net.GuardRoutes()
	require.Equal(t, lsa.MaxSeq, held(a, a.ID(), lsa.TypeRouter)[0].Header().Seq)

	for _, l := range bundle[10:] {
		l.SetUp(true)
	}
	net.Run(700 * time.Millisecond)
	for _, l := range bundle[1:10] { // while the first LSA is flushed, and MinLSInterval holds back the others
		l.SetUp(true)
	}
	settle(t, net)
}

func TestPrefixStaysInItsLSA(t *testing.T) {
	for _, owner := range []string{"router", "network"} {
		t.Run(owner, func(t *testing.T) {
			net := ospftest.Line(t, "a", "c")
			a, c := net.Router("a"), net.Router("c")
			link := a.AddPrefix(subnet(1000), 10)
			if owner == "network" {
				net.AddRouter("b")
				link = net.AddSegment("lan", "a", "b")
				link.End("a").SetPriority(2)
			}
			for n := range 200 {
				link.AddPrefix(subnet(100 + n))
			}
			net.GuardRoutes()
			count := reissued(c, a, lsa.TypeIntraAreaPrefix)
			link.AddPrefix(subnet(1))
			settle(t, net)
			assert.Equal(t, 1, count())

			updates := 0
			net.Intercept(func(f *ospftest.Frame) bool {
				if f.From == "a" && f.To == "c" && packet.Type(f.Data[1]) == packet.TypeUpdate {
					updates++
					return updates != 2
				}
				return true
			})
			link.AddPrefix(subnet(2000))
			net.Run(200 * time.Millisecond)
			link.AddPrefix(subnet(2))
			settle(t, net)
		})
	}
}

func TestPrefixLSAsAreFilledByBytes(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	link := net.Router("a").AddPrefix(prefix("2001:db8:100::/64"), 10)
	for n := range 79 {
		link.AddPrefix(prefix(fmt.Sprintf("2001:db8:%x::/64", n+1)))
	}
	settle(t, net)
	lsas := held(net.Router("b"), net.Router("a").ID(), lsa.TypeIntraAreaPrefix)
	require.Len(t, lsas, 1)
	assert.Equal(t, 32+20+80*12, lsas[0].Len(), "RFC 5340 A.4.10: the loopback, and 80 prefixes of 64 bits")
}

func TestGracefulRestartKeepsEachLinkAndPrefixInItsLSA(t *testing.T) {
	net, bundle := bundled(t)
	a, c := net.Router("a").Configure(configure(restarting)), net.Router("c")
	var stubs []*ospftest.Link
	for n := range 120 {
		stubs = append(stubs, a.AddPrefix(subnet(n), 10))
	}
	settle(t, net)
	for _, link := range bodyOf(t, held(c, a.ID(), lsa.TypeRouter)[1]).(*lsa.Router).Links {
		bundle[link.InterfaceID-2].SetUp(false) // which leaves a gap in the Link State IDs
	}
	stubs[3].SetUp(false)
	net.GuardRoutes()
	require.Len(t, held(c, a.ID(), lsa.TypeRouter), 2)
	before := contents(t, c)

	a.StopForRestart()
	net.Run(4 * time.Second)
	a.Restart()
	settle(t, net)
	assert.Equal(t, before, contents(t, c))
}

func problemsOf(r *ospftest.Router) (kinds []ospfv3.ProblemKind) {
	for _, p := range r.Snapshot().Instances[0].Problems {
		kinds = append(kinds, p.Kind)
	}
	return kinds
}

func TestPrefixesPastTheLinkLSAAreReportedAndDisplaceNone(t *testing.T) {
	var log bytes.Buffer
	net := ospftest.Line(t, "a", "b")
	a, end := net.Router("a").Configure(logTo(&log)), net.Link("a", "b").End("a")
	setPrefixes := func(first, last int) []lsa.LinkPrefix {
		link := transport.Link{Name: "a-b", InterfaceID: end.InterfaceID(), Up: true, Addrs: []netip.Prefix{netip.PrefixFrom(end.Addr(), 64)}}
		for n := first; n <= last; n++ {
			link.Addrs = append(link.Addrs, subnet(n))
		}
		a.Use(func(r *ospfv3.Router) { require.NoError(t, r.SetLink(link)) })
		net.Converge()
		return bodyOf(t, held(net.Router("b"), a.ID(), lsa.TypeLink)[0]).(*lsa.Link).Prefixes
	}
	full := setPrefixes(11, 3210)
	assert.Len(t, full, 3200)
	assert.Empty(t, problemsOf(a))

	setPrefixes(10, 3210)
	assert.Equal(t, full, setPrefixes(4, 3210))
	require.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemLinkPrefixes}, problemsOf(a))
	assert.Contains(t, a.Snapshot().Instances[0].Problems[0].Cause, "7 prefixes")
	assert.Equal(t, 1, strings.Count(log.String(), "link-prefixes"))

	assert.Len(t, setPrefixes(4, 3000), 2997)
	assert.Empty(t, problemsOf(a))
}
