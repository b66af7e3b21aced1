package fib_test

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/transport"
)

func TestAThousandRunsOnRealSocketsLeaveNoDescriptor(t *testing.T) {
	ns := netlab.New(t)
	ns.IP("link add name a type veth peer name b", "link set dev a up", "link set dev b up")
	ns.Address("a", "fe80::a/64")
	ns.Address("b", "fe80::b/64")
	descriptors := func() int {
		open, err := os.ReadDir("/proc/self/fd")
		require.NoError(t, err)
		return len(open)
	}
	// A finalizer would close what was left open.
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	runRouter(t, ns)
	open, goroutines := descriptors(), runtime.NumGoroutine()
	for range 10 {
		runtime.GC()
		var runs sync.WaitGroup
		for range 10 {
			runs.Go(func() {
				for range 10 {
					runRouter(t, ns)
				}
			})
		}
		runs.Wait()
		require.LessOrEqual(t, descriptors(), open)
	}
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.LessOrEqual(c, runtime.NumGoroutine(), goroutines+2, "two are this check's")
	})
}

// runRouter starts a router on one interface, moves it to the other, and stops it.
func runRouter(t *testing.T, ns *netlab.Namespace) {
	kernel, err := fib.Open(fib.Config{Namespace: ns.Path()})
	if !assert.NoError(t, err) {
		return
	}
	defer kernel.Close()
	on := func(name string) ospfv3.Config {
		return ospfv3.Config{
			RouterID: 1, Transport: &transport.Raw{Namespace: ns.Path()}, Sink: kernel,
			Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: name}}}}}},
		}
	}
	router, err := ospfv3.New(on("a"))
	if !assert.NoError(t, err) {
		return
	}
	ctx, stop := context.WithTimeout(t.Context(), time.Minute)
	defer stop()
	events, ran := router.Events(ctx), make(chan error)
	go func() { ran <- router.Run(ctx) }()
	for event := range events {
		if e, ok := event.(ospfv3.InterfaceEvent); ok && e.To == iface.StateWaiting {
			if e.Interface == "b" {
				stop()
			} else {
				assert.NoError(t, router.Reconfigure(on("b")))
			}
		}
	}
	assert.NoError(t, <-ran)
	assert.ErrorIs(t, ctx.Err(), context.Canceled)
}
