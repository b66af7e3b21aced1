package metrics

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"strings"
	"syscall"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/clients"
)

const (
	maxScrapeRequestLen = 16 << 10
	scrapeTimeout       = 10 * time.Second
	listenRetryInterval = time.Second
)

// Listen fails only for what waiting cannot cure. An address may come later, or a name resolve, perhaps by the
// router's own routes. The function that it returns waits for that, and returns nil if ctx ends first.
func Listen(ctx context.Context, address string, log *slog.Logger) (wait func() net.Listener, _ error) {
	var config net.ListenConfig
	soon, cancel := context.WithTimeout(ctx, listenRetryInterval)
	defer cancel()
	listener, err := config.Listen(soon, "tcp", address)
	switch {
	case err == nil:
		return func() net.Listener { return listener }, nil
	case errors.Is(err, syscall.EADDRINUSE), errors.Is(err, fs.ErrPermission):
		return nil, err
	}
	log.Warn("metrics are not served until their address is there", "error", err)
	return func() net.Listener {
		for {
			select {
			case <-ctx.Done():
				return nil
			case <-time.After(listenRetryInterval):
			}
			if listener, err := config.Listen(ctx, "tcp", address); err == nil {
				log.Info("serving metrics", "address", address)
				return listener
			}
		}
	}, nil
}

// Serve speaks just enough HTTP for one GET a connection. Linking net/http, as the metrics libraries do, would
// cost every router 2 MiB of memory, whether it serves metrics or not.
func Serve(ctx context.Context, listener net.Listener, router *ospfv3.Router, log *slog.Logger) {
	clients.Serve(ctx, listener, log, func(conn net.Conn) { answerScrape(conn, router) })
}

// answerScrape ignores errors: they are those of a client that has gone or stalls.
func answerScrape(conn net.Conn, router *ospfv3.Router) {
	_ = conn.SetDeadline(time.Now().Add(scrapeTimeout))
	method, path, ok := readRequest(io.LimitReader(conn, maxScrapeRequestLen))
	status, body := "200 OK", []byte("Metrics are at GET /metrics.\n")
	switch {
	case !ok:
		status = "400 Bad Request"
	case method != "GET" && method != "HEAD":
		status = "405 Method Not Allowed"
	case path != "/metrics":
		status = "404 Not Found"
	default:
		body = metricsOf(router.Snapshot())
	}
	response := fmt.Appendf(nil, "HTTP/1.1 %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"+
		"Content-Length: %d\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n", status, len(body))
	if method != "HEAD" {
		response = append(response, body...)
	}
	_, _ = conn.Write(response)
}

// readRequest reads to the end of the headers, none of which matters.
func readRequest(r io.Reader) (method, path string, ok bool) {
	lines := bufio.NewScanner(r)
	lines.Scan()
	words := strings.Fields(lines.Text())
	if len(words) != 3 || !strings.HasPrefix(words[2], "HTTP/1.") {
		return "", "", false
	}
	path, _, _ = strings.Cut(words[1], "?")
	for lines.Scan() {
		if lines.Text() == "" {
			return words[0], path, true
		}
	}
	return "", "", false
}
