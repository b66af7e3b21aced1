// Command steer learns SIDs as a listener, and prints the label stack and the SRv6 segment list that take a packet from the
// first router along the others, over point-to-point links. With an interface it needs CAP_NET_RAW.
//
//	steer -id 192.0.2.99 -interface eth0 192.0.2.1 192.0.2.2 192.0.2.3
//	steer -simulate 10.0.0.1 10.0.0.2 10.0.0.3 10.0.0.4
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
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

// printSegments uses the SIDs of each link, so the path holds whatever the costs are.
func printSegments(t *topology.Topology, path []ospfv3.RouterID) error {
	var labels []lsa.Label
	var sids []netip.Addr
	for n := 1; n < len(path); n++ {
		at := slices.IndexFunc(t.LinkAttributes, func(l topology.LinkAttributes) bool {
			return l.RouterID == path[n-1] && l.Neighbor == path[n] && len(l.AdjSIDs.Get())+len(l.EndXSIDs.Get()) > 0
		})
		if at < 0 {
			return fmt.Errorf("%v has no link with a SID to %v", path[n-1], path[n])
		}
		if adj := t.LinkAttributes[at].AdjSIDs.Get(); len(adj) > 0 && adj[0].Flags&lsa.AdjSIDV != 0 && len(labels) == n-1 {
			labels = append(labels, lsa.Label(adj[0].Value))
		}
		if endX := t.LinkAttributes[at].EndXSIDs.Get(); len(endX) > 0 && len(sids) == n-1 {
			sids = append(sids, endX[0].SID)
		}
	}
	fmt.Printf("labels, for %d of the links: %v\nSRv6, for %d of the links: %v\n", len(labels), labels, len(sids), sids)
	return nil
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
