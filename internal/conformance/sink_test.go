package conformance_test

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
)

type borrower struct{ ospfv3.RouteSink }

func (borrower) BorrowsUpdates() {}

func TestOnlyABorrowingSinkSeesMemoryTwice(t *testing.T) {
	for _, borrows := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			net, config := ospftest.New(t), configOf("192.0.2.1", ospfv3.Interface{Name: "a-run", Type: ospfv3.PointToPoint})
			net.AddRouter("a").SetExternals(manyExternals(5000)...)
			seen, routes, reused := map[*ospfv3.Route]bool{}, 0, false
			config.Transport = net.AddTransport("run")
			config.Sink = ospfv3.RouteSinkFunc(func(_ context.Context, u ospfv3.RouteUpdate) error {
				routes += len(u.Routes)
				if len(u.Routes) > 0 {
					reused, seen[&u.Routes[0]] = reused || seen[&u.Routes[0]], true
				}
				return nil
			})
			if borrows {
				config.Sink = borrower{config.Sink}
			}
			net.AddLink("a", "run")
			router, err := ospfv3.New(config)
			require.NoError(t, err)
			stop := start(router)
			net.Converge()
			require.NoError(t, stop())
			assert.GreaterOrEqual(t, routes, 5000)
			assert.Equal(t, borrows, reused)
		})
	}
}
