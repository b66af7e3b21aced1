package main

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

const maxClients = 32

// serveClients answers at most maxClients at once, until ctx ends. A further one takes the place of the client that has
// been idle longest, so those that never speak or never read lock nobody out. It closes the listener and the connections.
func serveClients(ctx context.Context, listener net.Listener, log *slog.Logger, answer func(net.Conn)) {
	var answering sync.WaitGroup
	defer answering.Wait()
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	var clock atomic.Int64
	clients, finished := map[*client]bool{}, make(chan *client, maxClients)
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
			delete(clients, <-finished)
		}
		if len(clients) == maxClients {
			slices.MinFunc(slices.Collect(maps.Keys(clients)), (*client).compareActivity).Close()
			delete(clients, <-finished)
		}
		c := &client{Conn: conn, clock: &clock}
		c.touch()
		clients[c] = true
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
