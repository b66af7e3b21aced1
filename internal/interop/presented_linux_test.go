package interop

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
)

const (
	edgeRouters = 11 // each hangs by one link from a router of its own
	linksPerLSA = 64 // so that no LSA exceeds the MTU, which FRR cannot take
	spines      = 16
	asbrs       = 10
)

var presentedRange = netip.MustParsePrefix("3fff::/20")

// A presentedNetwork is routers that have a prefix each. Router 0 is the presenter.
type presentedNetwork struct {
	*presenter
	links     [][]lsa.RouterLink
	externals int
	prefixes  int
}

// newMesh is a ring with as many random chords and random costs.
func newMesh(size int) *presentedNetwork {
	n := &presentedNetwork{links: make([][]lsa.RouterLink, size)}
	random := rand.New(rand.NewPCG(1, 0))
	for r := range size {
		n.connect(r, (r+1)%size, uint16(1+random.IntN(100)))
		n.connect(r, (r+1+random.IntN(size-1))%size, uint16(1+random.IntN(100)))
	}
	return n
}

// newFabric joins every leaf to every spine at one cost. The spines come last.
func newFabric(size int) *presentedNetwork {
	n := &presentedNetwork{links: make([][]lsa.RouterLink, size)}
	for leaf := range size - spines {
		for spine := size - spines; spine < size; spine++ {
			n.connect(leaf, spine, 10)
		}
	}
	return n
}

func newExternals(count int) *presentedNetwork {
	n := newMesh(200)
	n.externals = count
	return n
}

func presentedID(r int) lsa.RouterID { return presenterID + lsa.RouterID(r) }

func presentedPrefix(number int) netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom16([16]byte{0x3f, 0xff, 5: byte(number >> 16), byte(number >> 8), byte(number)}), 64)
}

func (n *presentedNetwork) connect(a, b int, cost uint16) {
	const firstID = 1000 // above the presenter's real interface
	atA, atB := lsa.InterfaceID(firstID+len(n.links[a])), lsa.InterfaceID(firstID+len(n.links[b]))
	n.links[a] = append(n.links[a], lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: cost, InterfaceID: atA, NeighborInterfaceID: atB, NeighborRouterID: presentedID(b)})
	n.links[b] = append(n.links[b], lsa.RouterLink{Type: lsa.LinkPointToPoint, Metric: cost, InterfaceID: atB, NeighborInterfaceID: atA, NeighborRouterID: presentedID(a)})
}

// load adds the edge routers, and fills the presenter's LSDB.
func (n *presentedNetwork) load(p *presenter) {
	n.presenter = p
	for r := 1; r <= edgeRouters; r++ {
		n.links = append(n.links, nil)
		n.connect(r, len(n.links)-1, 10)
	}
	uplink, addr := p.awaitHello()
	n.links[0] = append(n.links[0], uplink)
	p.flood(presenterID, lsa.ID(uplink.InterfaceID), &lsa.Link{Options: presentOptions, Addr: addr})
	for r := range n.links {
		n.floodLinks(r)
		n.floodPrefixes(r, presentedPrefix(r))
	}
	for number := range n.externals {
		p.flood(presentedID(1+number%asbrs), lsa.ID(number), &lsa.External{Metric: 20, Prefix: presentedPrefix(len(n.links) + number)})
	}
	n.prefixes = len(n.links) + n.externals
}

func (n *presentedNetwork) floodLinks(r int) (at time.Time) {
	body := &lsa.Router{Options: presentOptions}
	if n.externals > 0 && r >= 1 && r <= asbrs {
		body.Flags = lsa.RouterE
	}
	for id, links := range slices.Collect(slices.Chunk(n.links[r], linksPerLSA)) {
		body.Links = links
		at = n.flood(presentedID(r), lsa.ID(id), body)
	}
	return at
}

func (n *presentedNetwork) floodPrefixes(r int, prefixes ...netip.Prefix) time.Time {
	body := &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsa.TypeRouter, AdvRouter: presentedID(r)}}
	for _, prefix := range prefixes {
		body.Prefixes = append(body.Prefixes, lsa.AreaPrefix{Prefix: prefix, Metric: 10})
	}
	return n.flood(presentedID(r), 0, body)
}

// addPrefix gives a router a second prefix.
func (n *presentedNetwork) addPrefix(r int) time.Time {
	n.prefixes++
	return n.floodPrefixes(r, presentedPrefix(r), presentedPrefix(len(n.links)+n.externals+r))
}

// cutLink cuts off the edge router behind a router.
func (n *presentedNetwork) cutLink(r int) time.Time {
	n.prefixes--
	n.links[r] = n.links[r][:len(n.links[r])-1]
	return n.floodLinks(r)
}
