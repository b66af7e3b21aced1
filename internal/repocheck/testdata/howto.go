// This program applies a recipe of docs/how-to.md to a router in a simulated network, and prints what changes.
// TestManual builds it below cmd/ospf3, where it can use the command's reader, together with the page's Go fragments.
//
//	howto go FIRST RECIPE      the numbers of two fragments
//	howto yaml FIRST RECIPE    two files
package main

import (
	"fmt"
	"log"
	"net/netip"
	"os"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	file "github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/transport"
)

// The fragments use these.
var (
	config               ospfv3.Config
	router               *ospfv3.Router
	oldSecret, newSecret = "old secret", "new secret"
)

// start is an hour before the page's keys roll over.
var start = time.Date(2030, 1, 30, 23, 0, 0, 0, time.UTC)

// A node is the router, with a clock that is ahead of the simulator's. It reports each adjacency that it loses.
type node struct {
	*ospfv3.Router
	ahead time.Duration
}

func (n node) Step(now time.Time, received ...transport.Packet) ospfv3.Output {
	out := n.Router.Step(now.Add(n.ahead), received...)
	if !out.Deadline.IsZero() {
		out.Deadline = out.Deadline.Add(-n.ahead)
	}
	for _, event := range out.Events {
		if e, ok := event.(ospfv3.NeighborEvent); ok && e.From == neighbor.Full {
			fmt.Println("lost the adjacency on", e.Interface)
		}
	}
	return out
}

func main() {
	language, first, recipe := os.Args[1], os.Args[2], os.Args[3]
	if language == "go" {
		check(fragments[first]())
	} else {
		load(first)
	}
	var err error
	router, err = ospfv3.New(config)
	check(err)
	loopback := []netip.Prefix{netip.MustParsePrefix("2001:db8:ffff::1/128")}
	check(router.SetLink(transport.Link{Name: "lo", InterfaceID: 100, Up: true, Loopback: true, Addrs: loopback}))

	net := ospftest.Line(nil, "a", "b")
	ahead := start.Sub(net.Now())
	net.Link("a", "b").SetCost(100)
	net.AddRouter("c")
	net.AddNode("router", node{router, ahead})
	eth0 := net.AddSegment("eth0", "router", "a")
	net.AddSegment("eth1", "router", "b")
	net.AddSegment("eth2", "router", "c").SetArea(1)
	net.SetAreaType(1, ospfv3.StubArea)
	net.Converge()
	before := routes(net)

	if language == "go" {
		check(fragments[recipe]())
	} else {
		load(recipe)
		check(router.Reconfigure(config))
	}
	eth0.End("a").Configure(func(i *ospfv3.Interface) { i.Keys = keysOfEth0(-ahead) })
	printKeys(net, ahead)
	net.Run(4 * time.Hour)
	check(net.Err())
	after := routes(net)
	printMissing("-", before, after)
	printMissing("+", after, before)
}

func load(path string) {
	settings, err := file.Load(path)
	check(err)
	config = settings.Router
}

// keysOfEth0 returns the router's keys, with their lifetimes shifted.
func keysOfEth0(shift time.Duration) []ospfv3.Key {
	keys := slices.Clone(config.Instances[0].Areas[0].Interfaces[0].Keys)
	for n := range keys {
		for _, bound := range []*time.Time{&keys[n].SendFrom, &keys[n].SendUntil, &keys[n].AcceptFrom, &keys[n].AcceptUntil} {
			if !bound.IsZero() {
				*bound = bound.Add(shift)
			}
		}
	}
	return keys
}

// printKeys reports each key that the router begins to send with.
func printKeys(net *ospftest.Network, ahead time.Duration) {
	var current uint16
	net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		check(err)
		if f.From == "router" && p.Auth != nil && p.Auth.KeyID != current {
			current = p.Auth.KeyID
			fmt.Println(f.Time.Add(ahead).Format("2006-01-02 15h:"), f.Link, "sends with key", current)
		}
		return true
	})
}

func routes(net *ospftest.Network) (lines []string) {
	for _, name := range []string{"a", "c"} {
		for route := range net.Router(name).Routes().All() {
			lines = append(lines, fmt.Sprintf("%s: %v", name, route))
		}
	}
	return lines
}

func printMissing(sign string, lines, from []string) {
	for _, line := range lines {
		if !slices.Contains(from, line) {
			fmt.Println(sign, line)
		}
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
