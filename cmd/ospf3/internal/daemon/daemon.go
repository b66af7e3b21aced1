// Package daemon is "ospf3 run": a router on raw sockets, with its kernel routes, control socket, metrics and signals.
package daemon

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/metrics"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/transport"
)

// Errors are independent errors, to be printed on a line each.
type Errors []error

func (e Errors) Error() string { return errors.Join(e...).Error() }

// A daemon is a running router, with all that requests and signals act on.
type daemon struct {
	path          string // of the configuration file
	started       time.Time
	logs          *LogQueue
	log           *slog.Logger
	level         slog.LevelVar
	auditLog      *slog.Logger // for commands, which are logged at any level
	router        *ospfv3.Router
	kernel        *fib.Kernel // nil if routes are not installed
	redistributor *fib.Redistributor
	state         stateFile

	changing         sync.Mutex                      // held by a reload and by a drain
	settings         atomic.Pointer[config.Settings] // those in force
	drained          atomic.Bool
	failedReloads    atomic.Uint64
	lastReloadFailed atomic.Bool
}

// Run runs the router that the file at path configures, until ctx ends or a signal stops it.
func Run(ctx context.Context, path string, logs *LogQueue, level slog.Level) error {
	ctx, restoreSignals := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	defer restoreSignals()
	context.AfterFunc(ctx, restoreSignals) // a second signal ends the process at once
	caught := catchSignals()

	s, err := config.Load(path)
	if err != nil {
		return err
	}
	d := newDaemon(path, logs, level)
	d.setSettings(s)
	raw, kernel, err := d.openHost(s)
	if kernel != nil {
		defer kernel.Close()
	}
	if err != nil {
		return err
	}
	if err := d.newRouter(s, raw, kernel); err != nil {
		return err
	}
	defer d.redistributor.Close()

	var background sync.WaitGroup
	defer background.Wait()
	serving, cancel := context.WithCancel(context.WithoutCancel(ctx)) // requests are answered while the router stops
	defer cancel()
	if err := d.startServers(serving, s, &background); err != nil {
		return err
	}
	background.Go(func() { caught.serve(serving, d.reloadOnSignal, d.stopForRestart) })

	d.log.Info("started", "router-id", s.Router.RouterID, "control", s.Control)
	if err := d.router.Run(ctx); err != nil {
		return err
	}
	d.log.Info("stopped")
	return nil
}

func newDaemon(path string, logs *LogQueue, level slog.Level) *daemon {
	d := &daemon{path: path, started: time.Now(), logs: logs, auditLog: slog.New(slog.NewTextHandler(logs, nil))}
	d.level.Set(level)
	d.log = slog.New(slog.NewTextHandler(logs, &slog.HandlerOptions{Level: &d.level}))
	return d
}

// openHost reports all missing privileges at once, before anything is created. The kernel is nil if routes are not
// installed. The caller closes it, also after an error.
func (d *daemon) openHost(s config.Settings) (raw *transport.Raw, kernel *fib.Kernel, err error) {
	var failures Errors
	raw = new(transport.Raw)
	if err := probe(raw); err != nil {
		failures = append(failures, err)
	}
	if s.Install {
		s.Kernel.Logger = d.log
		kernel, err = fib.Open(s.Kernel)
		if err != nil {
			failures = append(failures, err)
		}
	}
	if failures != nil {
		return nil, kernel, failures
	}
	return raw, kernel, nil
}

// newRouter announces the redistributed routes before the router runs, so that a graceful restart keeps them.
func (d *daemon) newRouter(s config.Settings, raw *transport.Raw, kernel *fib.Kernel) (err error) {
	d.kernel = kernel
	c := s.Router
	c.Transport = raw
	c.Logger = d.log
	if kernel != nil {
		c.Sink = kernel
		c.RoutesKept = kernel.HasRoutes
	}
	c.SaveState = d.state.save
	c.State, err = d.state.load()
	if err != nil {
		d.log.Warn("the stored state is not used, so this is an ordinary start", "error", err)
	}
	d.router, err = ospfv3.New(c)
	if err != nil {
		return err
	}
	if kernel != nil {
		kernel.Expect(instanceKeys(d.router)...)
	}
	if err := d.setKernelFilters(s); err != nil {
		return err
	}
	s.Kernel.Logger = d.log
	d.redistributor, err = fib.Redistribute(d.router, s.Kernel, s.Redistributions...)
	return err
}

// startServers serves the control socket and the metrics until ctx ends.
func (d *daemon) startServers(ctx context.Context, s config.Settings, background *sync.WaitGroup) error {
	socket, err := control.Listen(s.Control)
	if err != nil {
		return err
	}
	background.Go(func() { control.Serve(ctx, socket, d.handlers(), d.log) })
	if s.Metrics == "" {
		return nil
	}
	awaitListener, err := metrics.Listen(ctx, s.Metrics, d.log)
	if err != nil {
		return fmt.Errorf("metrics: %w", err)
	}
	background.Go(func() {
		if listener := awaitListener(); listener != nil {
			metrics.Serve(ctx, listener, d.reportState, d.log)
		}
	})
	return nil
}

// snapshot also counts the log records that are lost in our own queue, which comes after the router's.
func (d *daemon) snapshot() ospfv3.Snapshot {
	s := d.router.Snapshot()
	s.Counters.LostLogRecords += d.logs.lost.Load()
	return s
}

func (d *daemon) reportState() report.State {
	return report.State{
		Snapshot: d.snapshot(), Started: d.started, Settings: *d.settings.Load(), Topology: d.router.Topology,
		Drained: d.drained.Load(), LogLevel: d.level.Level(),
		FailedReloads: d.failedReloads.Load(), LastReloadFailed: d.lastReloadFailed.Load(),
	}
}

func (d *daemon) setSettings(s config.Settings) {
	d.settings.Store(&s)
	d.state.setPath(s)
	for _, warning := range s.Warnings {
		d.log.Warn("the configuration is valid, but looks wrong", "warning", warning)
	}
}

func (d *daemon) stopForRestart() {
	d.log.Info("stopping for a restart")
	d.router.StopForRestart()
}

func instanceKeys(router *ospfv3.Router) (keys []ospfv3.InstanceKey) {
	for _, in := range router.Snapshot().Instances {
		keys = append(keys, in.Instance)
	}
	return keys
}

// probe opens a transport and closes it again, which shows whether we have the privileges for it.
func probe(t transport.Transport) error {
	ended, cancel := context.WithCancel(context.Background())
	cancel()
	return t.Serve(ended, discardHandler{})
}

type discardHandler struct{}

func (discardHandler) Receive([]transport.Packet) {}

func (discardHandler) SetLink(transport.Link) error { return nil }
