package main

import (
	"context"
	"encoding/json"
	"log"
	"maps"
	"net/netip"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
	"github.com/osrg/gobgp/v4/pkg/server"
)

// TestMain lets the test start its own program in a network namespace, as the example or as the collector.
func TestMain(m *testing.M) {
	switch os.Getenv("GOBGP_TEST_ROLE") {
	case "example":
		main()
	case "collector":
		collect(os.Args[1])
	default:
		os.Exit(m.Run())
	}
}

// collected is what the collector has received.
type collected struct {
	LinkState  map[string]bgp.LsAttribute // by the text of the NLRI
	AtEndOfRIB map[string]bgp.LsAttribute // nil until then
	MEDs       map[string]uint32          // of the IPv6 routes
}

func (c *collected) take(path *apiutil.Path) {
	if path.Nlri == nil { // an End-of-RIB
		return
	}
	name := path.Nlri.String()
	delete(c.LinkState, name)
	delete(c.MEDs, name)
	if path.Withdrawal {
		return
	}
	if path.Family == bgp.RF_LS {
		c.LinkState[name] = bgp.LsAttribute{}
	}
	for _, a := range path.Attrs {
		switch a := a.(type) {
		case *bgp.PathAttributeLs:
			c.LinkState[name] = *a.Extract()
		case *bgp.PathAttributeMultiExitDisc:
			c.MEDs[name] = a.Value
		}
	}
}

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// collect is a second GoBGP, which keeps what it has received in a file. It advertises a route of its own until SIGUSR1, and
// one that is marked as coming from OSPF.
func collect(file string) {
	ctx, speaker := context.Background(), server.NewBgpServer()
	go speaker.Serve()
	must(speaker.StartBgp(ctx, &api.StartBgpRequest{Global: &api.Global{Asn: 64501, RouterId: "192.0.2.9", ListenAddresses: []string{collectorAddr}}}))
	own, err := bgp.NewIPAddrPrefix(netip.MustParsePrefix(fromBGP))
	must(err)
	marked, err := bgp.NewIPAddrPrefix(netip.MustParsePrefix(markedInBGP))
	must(err)
	must(advertise(speaker, bgp.RF_IPv6_UC, own))
	must(advertise(speaker, bgp.RF_IPv6_UC, marked, bgp.NewPathAttributeLargeCommunities([]*bgp.LargeCommunity{{ASN: 64500, LocalData1: 179}})))

	var mu sync.Mutex
	c := collected{LinkState: map[string]bgp.LsAttribute{}, MEDs: map[string]uint32{}}
	update := func(change func()) {
		mu.Lock()
		defer mu.Unlock()
		change()
		text, err := json.Marshal(c)
		must(err)
		must(os.WriteFile(file+".next", text, 0o644))
		must(os.Rename(file+".next", file))
	}
	must(speaker.WatchEvent(ctx, server.WatchEventMessageCallbacks{
		OnPathUpdate: func(paths []*apiutil.Path, _ time.Time) {
			for _, path := range paths {
				update(func() { c.take(path) })
			}
		},
		OnPathEor: func(path *apiutil.Path, _ time.Time) {
			if path.Family == bgp.RF_LS {
				update(func() { c.AtEndOfRIB = maps.Clone(c.LinkState) })
			}
		},
	}, server.WatchPostUpdate(false, exampleAddr, ""), server.WatchEor(false)))
	example := peer(netip.MustParseAddr(exampleAddr), 64500)
	example.Transport = &api.Transport{PassiveMode: true}
	must(speaker.AddPeer(ctx, &api.AddPeerRequest{Peer: example}))

	told := make(chan os.Signal, 1)
	signal.Notify(told, syscall.SIGUSR1)
	update(func() {})
	for range told {
		must(withdraw(speaker, bgp.RF_IPv6_UC, own))
	}
}
