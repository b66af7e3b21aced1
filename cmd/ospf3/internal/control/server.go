package control

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/clients"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
)

// A Handler answers one kind of request, and may be called for several clients at once. If it fails before it has written
// anything, the client gets its error. If it fails later, the client sees that the answer is cut short.
type Handler func(ctx context.Context, r Request, w io.Writer) error

// Handlers holds the handler for each [Request.Name].
type Handlers map[string]Handler

// Serve answers requests until ctx ends. It closes the listener.
func Serve(ctx context.Context, listener net.Listener, handlers Handlers, log *slog.Logger) {
	clients.Serve(ctx, listener, log, func(conn net.Conn) { handlers.answer(ctx, conn) })
}

// answer ignores I/O errors: they are those of a client that has gone.
func (h Handlers) answer(ctx context.Context, conn net.Conn) {
	line, err := bufio.NewReader(io.LimitReader(timeoutConn{conn}, maxRequestLen)).ReadString('\n')
	if err != nil {
		return
	}
	out := bufio.NewWriterSize(timeoutConn{conn}, 64<<10)
	defer out.Flush()
	w := &answerWriter{conn: conn, out: out}
	switch err := h.handle(ctx, line, w); {
	case err == nil:
		_, _ = w.Write([]byte{endOfAnswer})
	case !w.started:
		fmt.Fprintln(out, output.Printable(err.Error()))
	}
}

func (h Handlers) handle(ctx context.Context, line string, w *answerWriter) error {
	r, err := parseRequest(line)
	if err != nil {
		return fmt.Errorf("the router cannot read the request: %w", err)
	}
	handler, known := h[r.Name]
	if !known {
		return fmt.Errorf("the router does not know the request %q; it may be of an older version", r.Name)
	}
	r.client = w
	return handler(ctx, r, w)
}

// ForOwner guards a handler that changes the router. It refuses every user but the router's own and root, whatever the
// socket's permissions have been set to, and logs each request with its user and its outcome.
func ForOwner(log *slog.Logger, change Handler) Handler {
	return func(ctx context.Context, r Request, w io.Writer) error {
		uid, err := userOf(clients.Unwrap(r.client.conn))
		if err == nil && !isOwner(uid) {
			err = errors.New("only the control socket's owner can change the router")
		}
		if err == nil {
			err = change(ctx, r, w)
		}
		log := log.With("command", strings.TrimSpace(r.Name+" "+r.Args.Encode()), "uid", uid)
		if err != nil {
			log.Warn("control command refused", "error", err)
		} else {
			log.Info("control command")
		}
		return err
	}
}

func isOwner(uid int) bool { return uid == 0 || uid == os.Geteuid() }

// Stream makes the answer to a request one without end, for [Follow]. What is written to w is sent at once, and waits for
// a slow client however long it takes. The context ends when the client goes.
func Stream(ctx context.Context, r Request) (_ context.Context, w io.Writer, _ error) {
	conn := r.client.conn
	_, err := r.client.Write(nil)
	err = errors.Join(err, r.client.out.Flush(), conn.SetDeadline(time.Time{}))
	if err != nil {
		return nil, nil, err
	}
	ctx, cancel := context.WithCancel(ctx)
	go func() { // it ends when the connection is closed, which is at the latest after the handler
		defer cancel()
		_, _ = conn.Read(make([]byte, 1))
	}()
	return ctx, conn, nil
}

// An answerWriter sends the status line before the first output.
type answerWriter struct {
	conn    net.Conn
	out     *bufio.Writer
	started bool
}

func (w *answerWriter) Write(b []byte) (int, error) {
	if !w.started {
		w.started = true
		if _, err := fmt.Fprintln(w.out, statusOK); err != nil {
			return 0, err
		}
	}
	return w.out.Write(b)
}
