// Command monitor joins a network as a listener, and prints its topology and every change to it. It draws no traffic,
// announces no prefix and writes no route. It needs CAP_NET_RAW.
//
//	go build ./examples/monitor && sudo ./monitor -id 192.0.2.99 eth0
package main

import (
	"context"
	"flag"
	"log"
	"os"
	"os/signal"
	"sync"
	"syscall"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/transport"
)

func main() {
	var id ospfv3.RouterID
	var area ospfv3.Area
	var each ospfv3.Interface
	flag.TextVar(&id, "id", id, "a Router ID that no other router has")
	flag.TextVar(&area.ID, "area", area.ID, "the area of the interfaces")
	pointToPoint := flag.Bool("point-to-point", false, "they are not broadcast interfaces")
	flag.DurationVar(&each.HelloInterval, "hello", 0, "their hello interval (default 10s)")
	flag.DurationVar(&each.DeadInterval, "dead", 0, "their dead interval (default four Hellos)")
	flag.Parse()
	if flag.NArg() == 0 {
		log.Fatal("usage: monitor -id ROUTER-ID [FLAGS] INTERFACE...")
	}
	if *pointToPoint {
		each.Type = ospfv3.PointToPoint
	}
	for _, each.Name = range flag.Args() {
		area.Interfaces = append(area.Interfaces, each)
	}
	if err := monitor(id, area); err != nil {
		log.Fatal(err)
	}
}

func monitor(id ospfv3.RouterID, area ospfv3.Area) error {
	router, err := ospfv3.New(ospfv3.Config{
		RouterID:  id,
		Instances: []ospfv3.Instance{{Role: ospfv3.Listener, Areas: []ospfv3.Area{area}}},
		Transport: new(transport.Raw),
	})
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	feed, err := router.WatchTopology(ctx, ospfv3.InstanceKey{})
	if err != nil {
		return err
	}
	var printing sync.WaitGroup
	defer printing.Wait()
	printing.Go(func() {
		out := log.New(os.Stdout, "", log.Ltime|log.Lmicroseconds)
		for feed.Wait() { // the first topology is empty, since the router has yet to run
			wasComplete := feed.Complete()
			for _, change := range feed.Changes() {
				out.Print(change)
			}
			if feed.Complete() && !wasComplete {
				out.Print("the topology is complete")
			}
		}
	})
	return router.Run(ctx)
}
