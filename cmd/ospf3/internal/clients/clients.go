// Package clients bounds the number of connections that a server holds.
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

const acceptRetryInterval = time.Second

// Limit returns a listener that has at most [Max] connections open. A further one takes the place of the connection that
// has been idle longest, so clients that never send or never read lock nobody out. The server must close each connection
// that it accepts, and call Accept from one goroutine.
//
// When ctx ends, the listener and its connections are closed. Accept then waits until the server has let go of them
// all, and returns [net.ErrClosed]. It logs any other error, and tries again.
func Limit(ctx context.Context, inner net.Listener, log *slog.Logger) net.Listener {
	context.AfterFunc(ctx, func() { inner.Close() })
	return &listener{Listener: inner, ctx: ctx, log: log, open: map[*client]bool{}, released: make(chan *client, Max)}
}

// Serve calls answer for each client of a listener that [Limit] bounds, and closes the connection after it.
func Serve(ctx context.Context, inner net.Listener, log *slog.Logger, answer func(net.Conn)) {
	limited := Limit(ctx, inner, log)
	defer limited.Close()
	var answering sync.WaitGroup
	defer answering.Wait()
	for {
		conn, err := limited.Accept()
		if err != nil {
			return
		}
		answering.Go(func() {
			defer conn.Close()
			answer(conn)
		})
	}
}

type listener struct {
	net.Listener
	ctx      context.Context
	log      *slog.Logger
	clock    atomic.Int64 // counts the reads and writes of all clients
	open     map[*client]bool
	released chan *client // those that the server has closed
}

func (l *listener) Accept() (net.Conn, error) {
	for l.ctx.Err() == nil {
		conn, err := l.Listener.Accept()
		if err == nil {
			return l.admit(conn), nil
		}
		select {
		case <-l.ctx.Done():
		case <-time.After(acceptRetryInterval):
			l.log.Warn("cannot accept a client", "error", err)
		}
	}
	for len(l.open) > 0 {
		delete(l.open, <-l.released)
	}
	return nil, net.ErrClosed
}

func (l *listener) admit(conn net.Conn) *client {
	for len(l.released) > 0 {
		delete(l.open, <-l.released)
	}
	if len(l.open) == Max {
		idlest := slices.MinFunc(slices.Collect(maps.Keys(l.open)), (*client).compareActivity)
		idlest.Conn.Close()
		delete(l.open, <-l.released)
	}
	c := &client{Conn: conn, clock: &l.clock}
	c.touch()
	l.open[c] = true
	stopWatching := context.AfterFunc(l.ctx, func() { conn.Close() })
	c.release = sync.OnceFunc(func() {
		stopWatching()
		l.released <- c
	})
	return c
}

// A client is a connection that knows when it was last read or written.
type client struct {
	net.Conn
	clock   *atomic.Int64
	active  atomic.Int64
	release func()
}

// Unwrap returns the connection beneath one that [Limit] or [Serve] has given out.
func Unwrap(conn net.Conn) net.Conn {
	if c, ok := conn.(*client); ok {
		return c.Conn
	}
	return conn
}

func (c *client) Close() error {
	defer c.release()
	return c.Conn.Close()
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
