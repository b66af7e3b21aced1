// Package clients bounds the number of connections to a listener.
package clients

import (
	"cmp"
	"context"
	"log/slog"
	"maps"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

// Max is the number of clients that one listener serves at once.
const Max = 32

// Serve answers at most Max at once, until ctx ends. A further one takes the place of the client that has
// been idle longest, so those that never speak or never read lock nobody out. It closes the listener and the connections.
func Serve(ctx context.Context, listener net.Listener, log *slog.Logger, answer func(net.Conn)) {
	var answering sync.WaitGroup
	defer answering.Wait()
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	var clock atomic.Int64
	open, finished := map[*client]bool{}, make(chan *client, Max)
	for ctx.Err() == nil {
		conn, err := listener.Accept()
		if err != nil {
			select {
			case <-ctx.Done():
			case <-time.After(time.Second):
				log.Warn("cannot accept a client", "error", err)
			}
			continue
		}
		for len(finished) > 0 {
			delete(open, <-finished)
		}
		if len(open) == Max {
			slices.MinFunc(slices.Collect(maps.Keys(open)), (*client).compareActivity).Close()
			delete(open, <-finished)
		}
		c := &client{Conn: conn, clock: &clock}
		c.touch()
		open[c] = true
		answering.Go(func() {
			keepOpen := context.AfterFunc(ctx, func() { c.Close() })
			answer(c)
			keepOpen()
			c.Close()
			finished <- c
		})
	}
}

// A client is a connection that knows when it last made progress.
type client struct {
	net.Conn
	clock  *atomic.Int64 // counts the progress of all clients
	active atomic.Int64
}

func (c *client) touch() { c.active.Store(c.clock.Add(1)) }

func (c *client) compareActivity(other *client) int {
	return cmp.Compare(c.active.Load(), other.active.Load())
}

func (c *client) Read(b []byte) (int, error) {
	defer c.touch()
	return c.Conn.Read(b)
}

func (c *client) Write(b []byte) (int, error) {
	defer c.touch()
	return c.Conn.Write(b)
}
