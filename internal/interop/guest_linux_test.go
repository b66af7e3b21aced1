package interop

import (
	"testing"

	"github.com/ospfv3/ospfv3/internal/guest"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

// TestGuest holds what needs Debian's kernel, in one boot. Only as many scenarios run at once as the guest has
// processors, since a router that is starved loses its neighbors.
func TestGuest(t *testing.T) {
	if !guest.Inside() {
		for _, name := range []string{"ip", "ping", "bird", "wg"} {
			testenv.Program(t, name)
		}
		program(t, "cmd/ospf3")
		guest.Run(t, binariesVariable+"="+binaries)
		return
	}
	for name, scenario := range map[string]func(*testing.T){
		"IPsec with AH":            func(t *testing.T) { testIPsec(t, "With AH") },
		"IPsec with ESP":           func(t *testing.T) { testIPsec(t, "With ESP") },
		"VRFs":                     testVRFs,
		"point-to-point tunnels":   testPointToPointTunnels,
		"WireGuard hub and spokes": func(t *testing.T) { testHubAndSpokes(t, (*router).addWireGuardCloud) },
		"GRE hub and spokes":       func(t *testing.T) { testHubAndSpokes(t, (*router).addGRECloud) },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			scenario(t)
		})
	}
}
