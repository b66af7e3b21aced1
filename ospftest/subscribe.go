package ospftest

import (
	"context"

	"github.com/ospfv3/ospfv3"
)

// Context returns a context that ends with parent, or when the router next crashes, stops or restarts. Give it to the
// subscriptions that are made in [Router.Use], so that they close then.
func (r *Router) Context(parent context.Context) context.Context {
	ctx, cancel := context.WithCancel(parent)
	r.endLife = append(r.endLife, cancel)
	if !r.Running() {
		r.endSubscriptions()
	}
	return ctx
}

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
	return r.current.Events(r.Context(ctx))
}

func (r *Router) endSubscriptions() {
	for _, cancel := range r.endLife {
		cancel()
	}
	r.endLife = nil
}
