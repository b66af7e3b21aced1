// Command quickstart runs four routers in one process, prints their routes, cuts a link and prints what changes.
// It needs no privileges.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net/netip"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/transport"
)

const picture = `a --- b
|     |    Each link costs 10, and each router has a LAN with a prefix.
d --- c
`

type node struct {
	name       string
	links      transport.Memory
	interfaces []ospfv3.Interface
	router     *ospfv3.Router
}

func (n *node) attach(i ospfv3.Interface, wire *transport.Wire, addrs ...netip.Prefix) error {
	n.interfaces = append(n.interfaces, i)
	return n.links.Attach(i.Name, wire, addrs...)
}

func main() {
	if err := run(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer) error {
	nodes := []*node{{name: "a"}, {name: "b"}, {name: "c"}, {name: "d"}}
	wires := make([]transport.Wire, len(nodes))
	for i, n := range nodes {
		next := nodes[(i+1)%len(nodes)]
		err := errors.Join(
			n.attach(ospfv3.Interface{Name: "to-" + next.name, Type: ospfv3.PointToPoint}, &wires[i]),
			next.attach(ospfv3.Interface{Name: "to-" + n.name, Type: ospfv3.PointToPoint}, &wires[i]),
			n.attach(ospfv3.Interface{Name: "lan", Passive: true, Cost: 1}, new(transport.Wire),
				netip.MustParsePrefix("2001:db8:"+n.name+"::1/64")),
		)
		if err != nil {
			return err
		}
	}

	var running sync.WaitGroup
	defer running.Wait()
	ctx, stop := context.WithTimeout(context.Background(), time.Minute)
	defer stop()
	for i, n := range nodes {
		var err error
		n.router, err = ospfv3.New(ospfv3.Config{
			RouterID: ospfv3.MustParseRouterID(fmt.Sprint("192.0.2.", i+1)),
			Instances: []ospfv3.Instance{{
				SPF:   ospfv3.SPFDelays{LongDelay: new(200 * time.Millisecond)},
				Areas: []ospfv3.Area{{Interfaces: n.interfaces}},
			}},
			Transport: &n.links,
		})
		if err != nil {
			return err
		}
		running.Go(func() {
			if err := n.router.Run(ctx); err != nil {
				log.Print(err)
			}
		})
	}

	fmt.Fprintf(out, "%s\nConverging. OSPF lets a router change what it says only once in 5 s.\n", picture)
	before, err := converge(ctx, nodes)
	if err != nil {
		return err
	}
	for i, n := range nodes {
		printRoutes(out, n.name, before[i], nil)
	}

	fmt.Fprintln(out, "\nCutting the link between a and b. These routes change:")
	wires[0].SetUp(false)
	after, err := converge(ctx, nodes)
	if err != nil {
		return err
	}
	for i, n := range nodes {
		printRoutes(out, n.name, after[i], before[i])
	}
	return nil
}

// converge returns each router's routes, once all have been idle for a moment.
func converge(ctx context.Context, nodes []*node) (tables [][]string, _ error) {
	for calm := 0; calm < 3; calm++ {
		select {
		case <-ctx.Done():
			return nil, errors.New("the routers did not converge")
		case <-time.After(100 * time.Millisecond):
		}
		tables = make([][]string, len(nodes))
		for i, n := range nodes {
			instance := n.router.Snapshot().Instances[0]
			if !instance.Idle {
				calm = 0
			}
			for route := range instance.Routes.All() {
				tables[i] = append(tables[i], route.String())
			}
		}
	}
	return tables, nil
}

func printRoutes(out io.Writer, name string, routes, known []string) {
	fmt.Fprintf(out, "\nrouter %s\n", name)
	for _, route := range routes {
		if !slices.Contains(known, route) {
			fmt.Fprintf(out, "  %s\n", route)
		}
	}
}
