package metrics

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"syscall"
	"time"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/clients"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
)

const (
	maxHeaderBytes      = 16 << 10
	scrapeTimeout       = 10 * time.Second
	listenRetryInterval = time.Second
)

// Listen fails only if the port is taken or forbidden. The address may be assigned later, or a name may resolve only once
// the router has routes. The function that it returns waits until it can listen, and returns nil if ctx ends first.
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

// Serve answers GET /metrics until ctx ends, with one request for each connection. It closes the listener.
func Serve(ctx context.Context, listener net.Listener, current func() report.State, log *slog.Logger) {
	server := &http.Server{
		Handler:        handler(current),
		ReadTimeout:    scrapeTimeout,
		WriteTimeout:   scrapeTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		ErrorLog:       slog.NewLogLogger(log.Handler(), slog.LevelWarn),
	}
	server.SetKeepAlivesEnabled(false)
	_ = server.Serve(clients.Limit(ctx, listener, log)) // whose Accept fails only when ctx has ended
}

func handler(current func() report.State) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		status, body := http.StatusOK, []byte("Metrics are at GET /metrics.\n")
		switch {
		case r.Method != http.MethodGet && r.Method != http.MethodHead:
			status = http.StatusMethodNotAllowed
		case r.URL.Path != "/metrics":
			status = http.StatusNotFound
		default:
			body = metricsOf(current())
		}
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		w.Header().Set("Allow", "GET, HEAD")
		w.WriteHeader(status)
		_, _ = w.Write(body) // it fails only for a client that has gone or stalls
	}
}
