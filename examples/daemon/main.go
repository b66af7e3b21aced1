// Command daemon is the smallest real router: it runs OSPFv3 on Linux interfaces and writes its routes to the kernel.
//
//	go build ./examples/daemon && sudo ./daemon 192.0.2.1 eth0 eth1
package main

import (
	"context"
	"errors"
	"log"
	"log/slog"
	"os"
	"os/signal"
	"syscall"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/transport"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		log.Fatal(err)
	}
}

func run(args []string) error {
	if len(args) < 2 {
		return errors.New("usage: daemon ROUTER-ID INTERFACE [INTERFACE]")
	}
	var id ospfv3.RouterID
	if err := id.UnmarshalText([]byte(args[0])); err != nil {
		return err
	}
	var backbone ospfv3.Area
	for _, name := range args[1:] {
		backbone.Interfaces = append(backbone.Interfaces, ospfv3.Interface{Name: name})
	}
	kernel, err := fib.Open(fib.Config{})
	if err != nil {
		return err
	}
	defer kernel.Close()
	instance := ospfv3.Instance{Areas: []ospfv3.Area{backbone}}
	kernel.Expect(instance.Key())
	router, err := ospfv3.New(ospfv3.Config{
		RouterID:  id,
		Instances: []ospfv3.Instance{instance},
		Transport: new(transport.Raw),
		Sink:      kernel,
		Logger:    slog.Default(),
	})
	if err != nil {
		return err
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	return router.Run(ctx)
}
