package main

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
)

const (
	maxScrapeRequestLen = 16 << 10
	scrapeTimeout       = 10 * time.Second
)

// serveMetrics speaks just enough HTTP for one GET a connection. Linking net/http, as the metrics libraries do, would
// cost every router 2 MiB of memory, whether it serves metrics or not.
func serveMetrics(ctx context.Context, listener net.Listener, router *ospfv3.Router, log *slog.Logger) {
	serveClients(ctx, listener, log, func(conn net.Conn) { answerScrape(conn, router) })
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
