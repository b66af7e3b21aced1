package interop

import (
	"sync"
	"testing"

	"github.com/ospfv3/ospfv3/internal/testenv"
)

// together runs a few scenarios at once, however many processors there are, since they only wait for timers.
func together(t *testing.T, scenarios map[string]func(*testing.T)) {
	testenv.Root(t)
	var running sync.WaitGroup
	for name, scenario := range scenarios {
		running.Go(func() { t.Run(name, scenario) })
	}
	running.Wait()
}
