// Command gobgp joins an OSPFv3 network and a BGP peer. It redistributes IPv6 routes both ways, and sends the peer the live
// topology as BGP-LS. It writes no route into the kernel, and needs CAP_NET_RAW.
//
//	cd examples/gobgp && go build && sudo ./gobgp -id 192.0.2.99 -as 64500 -peer 2001:db8::1 -peer-as 64501 eth0
//
// It is a module of its own, so that the library's importers do not inherit GoBGP.
package main

import (
	"context"
	"flag"
	"log"
	"log/slog"
	"net/netip"
	"os"
	"os/signal"
	"syscall"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/server"
	"golang.org/x/sync/errgroup"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/transport"
)

type options struct {
	id               ospfv3.RouterID
	area             ospfv3.Area
	peer             netip.Addr
	asn, peerAS, tag uint32
}

func main() {
	var o options
	var each ospfv3.Interface
	flag.TextVar(&o.id, "id", o.id, "the Router ID, in OSPF and in BGP")
	flag.TextVar(&o.area.ID, "area", o.area.ID, "the area of the interfaces")
	flag.DurationVar(&each.HelloInterval, "hello", 0, "their hello interval (default 10s)")
	flag.DurationVar(&each.DeadInterval, "dead", 0, "their dead interval (default four Hellos)")
	flag.TextVar(&o.peer, "peer", o.peer, "the address of the BGP peer")
	asn := flag.Uint("as", 64500, "our AS number")
	peerAS := flag.Uint("peer-as", 64500, "that of the peer")
	tag := flag.Uint("tag", 179, "marks redistributed routes; all routers that redistribute need the same")
	flag.Parse()
	if flag.NArg() == 0 || !o.peer.IsValid() || *tag == 0 {
		log.Fatal("usage: gobgp -id ROUTER-ID -peer ADDRESS [FLAGS] INTERFACE..., with a tag other than 0")
	}
	o.asn, o.peerAS, o.tag = uint32(*asn), uint32(*peerAS), uint32(*tag)
	for _, each.Name = range flag.Args() {
		o.area.Interfaces = append(o.area.Interfaces, each)
	}
	if err := run(o); err != nil {
		log.Fatal(err)
	}
}

func run(o options) error {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	speaker := server.NewBgpServer(server.LoggerOption(slog.Default(), new(slog.LevelVar)))
	go speaker.Serve()
	defer speaker.Stop()
	const noListener = -1
	if err := speaker.StartBgp(ctx, &api.StartBgpRequest{Global: &api.Global{Asn: o.asn, RouterId: o.id.String(), ListenPort: noListener}}); err != nil {
		return err
	}

	routes := newRedistribution(speaker, o.asn, o.tag)
	router, err := ospfv3.New(ospfv3.Config{
		RouterID:  o.id,
		Instances: []ospfv3.Instance{{Role: ospfv3.Speaker, LastResort: true, Areas: []ospfv3.Area{o.area}}},
		Transport: new(transport.Raw),
		Sink:      routes,
		Logger:    slog.Default(),
	})
	if err != nil {
		return err
	}
	running, ctx := errgroup.WithContext(ctx)
	feed, err := router.WatchTopology(ctx, ospfv3.InstanceKey{})
	if err != nil {
		return err
	}
	if err := routes.intoOSPF(ctx, router); err != nil {
		return err
	}
	running.Go(func() error { return router.Run(ctx) })
	running.Go(func() error {
		// GoBGP sends End-of-RIB after the routes that it has when a session begins. So the peer is added only once
		// those are the whole network.
		return exportTopology(feed, speaker, o.asn, func() error {
			select {
			case <-routes.complete:
				return speaker.AddPeer(ctx, &api.AddPeerRequest{Peer: peer(o.peer, o.peerAS)})
			case <-ctx.Done():
				return nil
			}
		})
	})
	return running.Wait()
}

// peer has graceful restart, since GoBGP sends End-of-RIB only where both sides do.
func peer(addr netip.Addr, asn uint32) *api.Peer {
	p := &api.Peer{
		Conf:            &api.PeerConf{NeighborAddress: addr.String(), PeerAsn: asn},
		Timers:          &api.Timers{Config: &api.TimersConfig{ConnectRetry: 5}},
		GracefulRestart: &api.GracefulRestart{Enabled: true, RestartTime: 120},
	}
	for _, family := range []*api.Family{{Afi: api.Family_AFI_IP6, Safi: api.Family_SAFI_UNICAST}, {Afi: api.Family_AFI_LS, Safi: api.Family_SAFI_LS}} {
		p.AfiSafis = append(p.AfiSafis, &api.AfiSafi{
			Config:            &api.AfiSafiConfig{Family: family, Enabled: true},
			MpGracefulRestart: &api.MpGracefulRestart{Config: &api.MpGracefulRestartConfig{Enabled: true}},
		})
	}
	return p
}
