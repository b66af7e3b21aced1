package control

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"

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
	clients.Serve(ctx, listener, log, func(conn net.Conn) { handlers.answer(ctx, timeoutConn{conn}) })
}

// answer ignores I/O errors: they are those of a client that has gone.
func (h Handlers) answer(ctx context.Context, conn io.ReadWriter) {
	line, err := bufio.NewReader(io.LimitReader(conn, maxRequestLen)).ReadString('\n')
	if err != nil {
		return
	}
	out := bufio.NewWriterSize(conn, 64<<10)
	defer out.Flush()
	w := &answerWriter{out: out}
	switch err := h.handle(ctx, line, w); {
	case err == nil:
		_, _ = w.Write([]byte{endOfAnswer})
	case !w.started:
		fmt.Fprintln(out, output.Printable(err.Error()))
	}
}

func (h Handlers) handle(ctx context.Context, line string, w io.Writer) error {
	r, err := parseRequest(line)
	if err != nil {
		return fmt.Errorf("the router cannot read the request: %w", err)
	}
	handler, known := h[r.Name]
	if !known {
		return fmt.Errorf("the router does not know the request %q; it may be of an older version", r.Name)
	}
	return handler(ctx, r, w)
}

// An answerWriter sends the status line before the first output.
type answerWriter struct {
	out     io.Writer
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
