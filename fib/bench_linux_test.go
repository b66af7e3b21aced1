package fib_test

import (
	"runtime"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/transport"
)

// usage returns the milliseconds spent in Go and in the kernel, and the live heap.
func usage(b *testing.B) (user, system, heap float64) {
	var spent syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &spent))
	var memory runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&memory)
	return float64(spent.Utime.Nano()) / 1e6, float64(spent.Stime.Nano()) / 1e6, float64(memory.HeapAlloc)
}

func BenchmarkInstall100000(b *testing.B) {
	for _, instance := range []ospfv3.InstanceKey{{}, ipv4} {
		b.Run(instance.Family.String(), func(b *testing.B) {
			routes := manyRoutes(100_000, instance == ipv4)
			for b.Loop() {
				b.StopTimer()
				h := newHost(b, fib.Config{})
				_, _, heapBefore := usage(b)
				userBefore, systemBefore, _ := usage(b)
				b.StartTimer()
				for some := range slices.Chunk(routes, 1024) {
					h.update(ospfv3.RouteUpdate{Instance: instance, Routes: some})
				}
				b.StopTimer()
				user, system, heap := usage(b)
				b.ReportMetric(user-userBefore, "user-ms")
				b.ReportMetric(system-systemBefore, "kernel-ms")
				b.ReportMetric((heap-heapBefore)/float64(len(routes)), "B/route")
				b.StartTimer()
			}
		})
	}
}

// newASBR runs a router that redistributes the host's routes, and returns a function that waits until it has so many externals.
func newASBR(b *testing.B, h *host) (await func(externals int), stop func()) {
	var links transport.Memory
	require.NoError(b, links.Attach("link", new(transport.Wire)))
	router, err := ospfv3.New(ospfv3.Config{
		RouterID:  1,
		Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{Name: "link", Passive: true}}}}}},
		Transport: &links,
	})
	require.NoError(b, err)
	redistributor, err := fib.Redistribute(router, fib.Config{Namespace: h.Path()}, fib.Redistribution{Rules: []fib.RedistributionRule{{Source: fib.Boot}}})
	require.NoError(b, err)
	var running sync.WaitGroup
	running.Go(func() { assert.NoError(b, router.Run(b.Context())) })
	await = func(externals int) {
		for router.Snapshot().Instances[0].Database.Len() <= externals { // it has a Router-LSA besides
			time.Sleep(50 * time.Millisecond)
		}
	}
	return await, func() {
		assert.NoError(b, redistributor.Close())
		router.Stop()
		running.Wait()
	}
}

// cpuTime is that of this process, so without "ip", which adds the routes.
func cpuTime(b *testing.B) time.Duration {
	var spent syscall.Rusage
	require.NoError(b, syscall.Getrusage(syscall.RUSAGE_SELF, &spent))
	return time.Duration(spent.Utime.Nano() + spent.Stime.Nano())
}

// BenchmarkRedistribute100000 measures from the kernel's routes to the LSAs in the router's LSDB.
func BenchmarkRedistribute100000(b *testing.B) {
	const count, further = 100_000, 100
	lines, _ := routeLines("add", 0, count+further, "via fe80::1 dev a")
	for _, when := range []string{"at the start", "while running"} {
		b.Run(when, func(b *testing.B) {
			for b.Loop() {
				h := newHost(b, fib.Config{})
				require.NoError(b, h.Close())
				if when == "at the start" {
					h.IP(lines[:count]...)
				}
				began := cpuTime(b)
				await, stop := newASBR(b, h)
				if when == "while running" {
					h.IP(lines[:count]...)
				}
				await(count)
				b.ReportMetric((cpuTime(b) - began).Seconds(), "cpu-s/table")

				time.Sleep(time.Second) // for the route calculation
				runtime.GC()
				script := h.File("further", strings.Join(lines[count:], "\n")+"\n")
				began = cpuTime(b)
				h.Run("sh", "-c", `while read -r line; do ip $line; sleep 0.03; done < "$0"`, script)
				await(count + further)
				b.ReportMetric((cpuTime(b)-began).Seconds()*1000/further, "cpu-ms/change")
				stop()
			}
		})
	}
}
