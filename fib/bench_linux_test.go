package fib_test

import (
	"runtime"
	"slices"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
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
