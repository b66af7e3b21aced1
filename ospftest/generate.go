package ospftest

import (
	"fmt"
	"math/rand/v2"
)

// Line returns routers in a row.
func Line(tb TB, names ...string) *Network {
	n := New(tb)
	n.tb.Helper()
	for i, name := range names {
		n.AddRouter(name)
		if i > 0 {
			n.AddLink(names[i-1], name)
		}
	}
	return n
}

// Ring returns a [Line] of at least three routers whose last is linked to its first.
func Ring(tb TB, names ...string) *Network {
	if tb != nil {
		tb.Helper()
	}
	n := Line(tb, names...)
	if len(names) < 3 {
		n.failf("a ring needs three routers, not %d", len(names))
	} else {
		n.AddLink(names[len(names)-1], names[0])
	}
	return n
}

// Grid returns routers "r1c1" to "r<rows>c<columns>", each linked to the next in its row and in its column.
func Grid(tb TB, rows, columns int) *Network {
	n := New(tb)
	n.tb.Helper()
	if rows < 1 || columns < 1 {
		n.failf("a grid cannot be %d by %d", rows, columns)
	}
	name := func(row, column int) string { return fmt.Sprintf("r%dc%d", row, column) }
	for row := 1; row <= rows; row++ {
		for column := 1; column <= columns; column++ {
			here := n.AddRouter(name(row, column)).name
			if column > 1 {
				n.AddLink(name(row, column-1), here)
			}
			if row > 1 {
				n.AddLink(name(row-1, column), here)
			}
		}
	}
	return n
}

// LeafSpine returns routers "leaf1" and on, each linked to all of "spine1" and on.
func LeafSpine(tb TB, leaves, spines int) *Network {
	n := New(tb)
	n.tb.Helper()
	if leaves < 1 || spines < 1 {
		n.failf("a fabric cannot have %d leaves and %d spines", leaves, spines)
	}
	for spine := 1; spine <= spines; spine++ {
		n.AddRouter(fmt.Sprint("spine", spine))
	}
	for leaf := 1; leaf <= leaves; leaf++ {
		here := n.AddRouter(fmt.Sprint("leaf", leaf)).name
		for spine := 1; spine <= spines; spine++ {
			n.AddLink(here, fmt.Sprint("spine", spine))
		}
	}
	return n
}

// Random returns a connected network of routers "r1" and on, with that many point-to-point links. Each end costs 10,
// 20 or 30, so that paths often tie. The seed decides the graph and is the network's seed too.
func Random(tb TB, seed uint64, routers, links int) *Network {
	n := New(tb)
	n.tb.Helper()
	n.SetSeed(seed)
	if most := int64(routers) * int64(routers-1) / 2; routers < 1 || links < routers-1 || int64(links) > most {
		n.failf("%d links cannot connect %d routers with no pair linked twice", links, routers)
		return n
	}
	random := rand.New(rand.NewPCG(seed, 1))
	name := func(i int) string { return fmt.Sprint("r", i+1) }
	link := func(a, b int) {
		for _, e := range n.AddLink(name(a), name(b)).ends {
			e.SetCost(uint16(10 * (1 + random.IntN(3))))
		}
		links--
	}
	for i := range routers {
		n.AddRouter(name(i))
		if i > 0 {
			link(random.IntN(i), i)
		}
	}
	for links > 0 {
		if a, b := random.IntN(routers), random.IntN(routers); a != b && n.between(name(a), name(b)) == nil {
			link(a, b)
		}
	}
	return n
}
