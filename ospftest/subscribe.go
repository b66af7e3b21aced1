package ospftest

import (
	"context"

	"github.com/ospfv3/ospfv3"
)

// Events is [ospfv3.Router.Events] for the router that runs. The channel is closed when ctx ends, or when the router
// crashes, stops or restarts.
func (r *Router) Events(ctx context.Context) (events <-chan ospfv3.Event) {
	r.net.tb.Helper()
	r.beforeStep()
	if r.current == nil {
		closed := make(chan ospfv3.Event)
		close(closed)
		return closed
	}
	return r.current.Events(ctx)
}
