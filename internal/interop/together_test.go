package interop

import (
	"maps"
	"slices"
	"sync"
	"testing"

	"github.com/ospfv3/ospfv3/internal/testenv"
)

var slots = make(chan struct{}, 20)

// together runs many scenarios at once, however many processors there are, since they mostly wait for timers.
func together(t *testing.T, scenarios map[string]func(*testing.T)) {
	testenv.Root(t)
	program(t, "cmd/ospf3")
	var running sync.WaitGroup
	for _, name := range slices.Sorted(maps.Keys(scenarios)) {
		slots <- struct{}{}
		running.Go(func() {
			defer func() { <-slots }()
			t.Run(name, scenarios[name])
		})
	}
	running.Wait()
}
