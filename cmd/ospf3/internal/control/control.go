package control

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/clients"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
)

// The control protocol is private to this command. The client sends one line, "TOPIC FORMAT". The router answers "ok"
// or an error on one line, then the report, then a zero byte, which shows that the report is whole.
const (
	DefaultPath = "/run/ospf3/ospf3.sock"
	endOfReport = 0

	maxRequestLen = 64
	stallTimeout  = 30 * time.Second

	ownerOnly = "the control socket is open to its owner only"
)

func Serve(ctx context.Context, listener net.Listener, router *ospfv3.Router, log *slog.Logger) {
	clients.Serve(ctx, listener, log, func(conn net.Conn) { answer(conn, router) })
}

// answer ignores errors: they are those of a client that has gone.
func answer(conn net.Conn, router *ospfv3.Router) {
	line, err := bufio.NewReader(io.LimitReader(timeoutConn{conn}, maxRequestLen)).ReadString('\n')
	if err != nil {
		return
	}
	out := bufio.NewWriterSize(timeoutConn{conn}, 64<<10)
	defer out.Flush()
	topic, format, _ := strings.Cut(strings.TrimSpace(line), " ")
	r, ok := report.Find(topic)
	if !ok {
		fmt.Fprintf(out, "the router does not know the topic %q\n", topic)
		return
	}
	write := r.Text
	if format == "json" {
		write = r.JSON
	}
	fmt.Fprintln(out, "ok")
	if write(out, router.Snapshot()) == nil {
		_ = out.WriteByte(endOfReport)
	}
}

// timeoutConn gives up on a peer that stalls.
type timeoutConn struct{ conn net.Conn }

func (c timeoutConn) Read(b []byte) (int, error) {
	_ = c.conn.SetDeadline(time.Now().Add(stallTimeout)) // if this fails, so does the read
	return c.conn.Read(b)
}

func (c timeoutConn) Write(b []byte) (int, error) {
	_ = c.conn.SetDeadline(time.Now().Add(stallTimeout))
	return c.conn.Write(b)
}
