// Command anycast announces a service address for as long as a health check passes. Run it on several hosts, and the
// routers share the traffic among those that are healthy. It is a speaker, so nothing else is routed through it.
// With -external the address is an external route. FRR takes that only from a speaker with LastResort, which draws other
// traffic if no other path is left.
// It needs CAP_NET_RAW, and the host must have the address, as on its loopback.
//
//	go build ./examples/anycast
//	sudo ./anycast -id 192.0.2.53 -address 2001:db8::53 -check 'curl -fs http://localhost/health' eth0
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"net/netip"
	"os"
	"os/exec"
	"os/signal"
	"syscall"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/transport"
)

const checkInterval = time.Second

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	config := ospfv3.Config{Transport: new(transport.Raw)}
	var addr netip.Addr
	var link ospfv3.Interface
	flag.TextVar(&config.RouterID, "id", config.RouterID, "this host's Router ID")
	flag.TextVar(&addr, "address", addr, "the service's IPv6 address")
	check := flag.String("check", "true", "a shell command that succeeds within a second while the service is healthy")
	external := flag.Bool("external", false, "announce the address as an external route, not as an intra-area one")
	pointToPoint := flag.Bool("point-to-point", false, "the interfaces, which are in the backbone, are not broadcast ones")
	flag.DurationVar(&link.HelloInterval, "hello", 0, "their hello interval (default 10s)")
	flag.DurationVar(&link.DeadInterval, "dead", 0, "their dead interval (default four Hellos)")
	flag.Parse()
	if flag.NArg() == 0 || !addr.Is6() {
		return errors.New("usage: anycast -id ROUTER-ID -address IPV6-ADDRESS [FLAGS] INTERFACE [INTERFACE]")
	}
	if *pointToPoint {
		link.Type = ospfv3.PointToPoint
	}
	var backbone ospfv3.Area
	for _, link.Name = range flag.Args() {
		backbone.Interfaces = append(backbone.Interfaces, link)
	}
	config.Instances = []ospfv3.Instance{{Role: ospfv3.Speaker, LastResort: *external, Areas: []ospfv3.Area{backbone}}}
	router, err := ospfv3.New(config)
	if err != nil {
		return err
	}

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	followed := make(chan error)
	go func() {
		err := announceWhileHealthy(ctx, router, addr, *external, *check)
		stop()
		followed <- err
	}()
	err = router.Run(ctx) // which withdraws the address as it ends
	stop()
	return errors.Join(err, <-followed)
}

// announceWhileHealthy announces and withdraws the address until ctx ends.
func announceWhileHealthy(ctx context.Context, router *ospfv3.Router, addr netip.Addr, external bool, check string) error {
	prefix := netip.PrefixFrom(addr, addr.BitLen())
	service := ospfv3.Announcements{Internals: []ospfv3.Internal{{Prefix: prefix}}}
	if external {
		service = ospfv3.Announcements{Externals: []ospfv3.External{{Prefix: prefix, MetricType: 1}}}
	}
	announced := false
	for ctx.Err() == nil {
		round, cancel := context.WithTimeout(ctx, checkInterval)
		var err error
		switch failure := exec.CommandContext(round, "sh", "-c", check).Run(); {
		case failure == nil && !announced:
			log.Printf("healthy: announcing %v", addr)
			announced, err = true, router.Announce(ospfv3.InstanceKey{}, service)
		case failure != nil && announced:
			log.Printf("%v: withdrawing %v", failure, addr)
			announced, err = false, router.Withdraw(ospfv3.InstanceKey{}, service)
		}
		<-round.Done()
		cancel()
		if err != nil {
			return err
		}
	}
	return nil
}
