// Command emulate shows a real router a network of hundreds, from one process. The first simulated router gets a
// point-to-point interface on a real link, and router n advertises 2001:db8::n/128. It needs CAP_NET_RAW.
//
//	go build ./examples/emulate && sudo ./emulate -routers 200 eth0
package main

import (
	"context"
	"errors"
	"flag"
	"log"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/transport"
)

func main() {
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

func run() error {
	routers := flag.Int("routers", 200, "the size of the network, at least 5")
	hello := flag.Duration("hello", 10*time.Second, "the hello interval on the real link")
	dead := flag.Duration("dead", 40*time.Second, "the dead interval on the real link")
	flag.Parse()
	if flag.NArg() != 1 {
		return errors.New("usage: emulate [-routers N] [-hello D] [-dead D] INTERFACE")
	}
	net := ospftest.Random(nil, 1, *routers, 2**routers)
	defer net.Close()
	net.Converge() // on virtual time, before the real router is connected

	edge := net.Router("r1")
	edge.Attach(new(transport.Raw), ospfv3.Interface{Name: flag.Arg(0), Type: ospfv3.PointToPoint, HelloInterval: *hello, DeadInterval: *dead})
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	for known := 0; ctx.Err() == nil && net.Err() == nil; net.Run(250 * time.Millisecond) {
		if routes := edge.Routes().Len(); routes != known {
			known = routes
			log.Printf("%s has %d routes", edge.Name(), routes)
		}
	}
	return net.Err()
}
