// Command steer learns SIDs as a listener, and prints the label stack and the SRv6 segment list that take a packet from the
// first router by way of the others. With an interface it needs CAP_NET_RAW.
//
//	steer -id 192.0.2.99 -interface eth0 192.0.2.1 192.0.2.2 192.0.2.3
//	steer -simulate 10.0.0.1 10.0.0.2 10.0.0.3 10.0.0.4
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/spf/topology"
	"github.com/ospfv3/ospfv3/transport"
)

func main() {
	var id ospfv3.RouterID
	flag.TextVar(&id, "id", id, "a Router ID that no other router has")
	in := ospfv3.Instance{Role: ospfv3.Listener}
	flag.TextVar(&in.ExtendedLSAs, "extended-lsas", in.ExtendedLSAs, "full, in a network without legacy LSAs")
	link := flag.String("interface", "", "a broadcast interface in the backbone")
	simulate := flag.Bool("simulate", false, "listen to a simulated ring of 10.0.0.1 to 10.0.0.4")
	flag.Parse()
	path := make([]ospfv3.RouterID, flag.NArg())
	for n := range path {
		check(path[n].UnmarshalText([]byte(flag.Arg(n))))
	}
	if *simulate {
		net := ospftest.Ring(nil, "a", "b", "c", "d")
		net.EnableSRMPLS()
		net.EnableSRv6()
		listener := net.AddRouter("listener").Configure(func(c *ospfv3.Config) { c.Instances[0].Role = ospfv3.Listener })
		net.AddLink("a", "listener")
		net.Converge()
		check(printSegments(listener.Topology(), path))
		return
	}
	in.Areas = []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: *link}}}}
	check(listen(id, in, path))
}

// listen returns once the whole path is known, or after two minutes.
func listen(id ospfv3.RouterID, in ospfv3.Instance, path []ospfv3.RouterID) error {
	router, err := ospfv3.New(ospfv3.Config{RouterID: id, Instances: []ospfv3.Instance{in}, Transport: new(transport.Raw)})
	check(err)
	ctx, stop := context.WithTimeout(context.Background(), 2*time.Minute)
	defer stop()
	feed, err := router.WatchTopology(ctx, in.Key())
	check(err)
	result := make(chan error, 1)
	go func() {
		err := printSegments(feed.Topology(), path)
		for err != nil && feed.Wait() {
			feed.Changes()
			err = printSegments(feed.Topology(), path)
		}
		result <- err
		stop()
	}()
	check(router.Run(ctx))
	return <-result
}

// printSegments takes the best path from each router to the next. It fails if neither kind of list can hold a packet to that.
func printSegments(t *topology.Topology, routers []ospfv3.RouterID) error {
	var path topology.Path
	for n := 1; n < len(routers); n++ {
		leg, err := t.BestPath(routers[n-1], routers[n], topology.PathOptions{})
		if err != nil {
			return err
		}
		path = append(path, leg.Path...)
	}
	labels, noLabels := t.Labels(path)
	sids, noSIDs := t.SRv6Segments(path)
	if noLabels != nil && noSIDs != nil {
		return noLabels
	}
	fmt.Printf("%v\nlabels: %v\nSRv6: %v\n", path, labels, sids)
	return nil
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
