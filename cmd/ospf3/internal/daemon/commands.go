package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/watch"
	"github.com/ospfv3/ospfv3/lsa"
)

// handlers lists the requests that the control socket answers.
func (d *daemon) handlers() control.Handlers {
	handlers := report.Handlers(d.reportState)
	handlers["reload"] = control.ForOwner(d.auditLog, d.handleReload)
	handlers["drain"] = control.ForOwner(d.auditLog, d.handleDrain)
	handlers["log-level"] = control.ForOwner(d.auditLog, d.handleLogLevel)
	handlers["clear-neighbors"] = control.ForOwner(d.auditLog, d.handleClearNeighbors)
	handlers["watch"] = d.handleWatch
	return handlers
}

func (d *daemon) handleReload(_ context.Context, _ control.Request, w io.Writer) error {
	warnings, err := d.reload()
	if err != nil {
		return err
	}
	for _, warning := range warnings {
		fmt.Fprintln(w, "warning:", output.Printable(warning))
	}
	fmt.Fprintln(w, "The configuration is applied.")
	if d.drained.Load() {
		fmt.Fprintln(w, "The router is still drained.")
	}
	return nil
}

func (d *daemon) handleDrain(_ context.Context, r control.Request, w io.Writer) error {
	state := r.Args.Get("state")
	if state != "on" && state != "off" {
		return fmt.Errorf("drain is on or off, not %q", state)
	}
	drain := state == "on"
	d.changing.Lock()
	defer d.changing.Unlock()
	c := d.settings.Load().Router
	if err := d.router.Reconfigure(withDrain(c, drain)); err != nil {
		return err
	}
	d.drained.Store(drain)
	if drain {
		fmt.Fprintln(w, "The router is drained: it advertises its links at the highest cost.")
		return nil
	}
	fmt.Fprintln(w, "The drain is off.")
	for _, in := range c.Instances {
		if stub := in.StubRouter; stub.OnStartup == 0 && (stub.MaxMetric || stub.NoTransit) {
			fmt.Fprintf(w, "Instance %v stays a stub router, since the configuration has stub-router.\n", in.Key())
		}
	}
	return nil
}

// withDrain returns c with every instance a stub router (RFC 6987) if drain is set.
func withDrain(c ospfv3.Config, drain bool) ospfv3.Config {
	if !drain {
		return c
	}
	c.Instances = slices.Clone(c.Instances)
	for n := range c.Instances {
		stub := &c.Instances[n].StubRouter
		*stub = ospfv3.StubRouter{MaxMetric: true, NoTransit: stub.NoTransit && stub.OnStartup == 0}
	}
	return c
}

func (d *daemon) handleLogLevel(_ context.Context, r control.Request, w io.Writer) error {
	if err := d.level.UnmarshalText([]byte(r.Args.Get("level"))); err != nil {
		return err
	}
	fmt.Fprintf(w, "The log level is %s.\n", report.LevelName(d.level.Level()))
	return nil
}

func (d *daemon) handleClearNeighbors(_ context.Context, r control.Request, w io.Writer) error {
	var id ospfv3.RouterID
	if r.Args.Has("router") {
		var err error
		id, err = d.findRouter(r.Args.Get("router"))
		if err != nil {
			return err
		}
	}
	count := d.router.ClearNeighbors(r.Args.Get("interface"), id)
	if count == 0 && len(r.Args) > 0 {
		return errors.New("no neighbor matches")
	}
	fmt.Fprintf(w, "Neighbors cleared: %d\n", count)
	return nil
}

// findRouter takes a Router ID other than zero, or a hostname that one router has.
func (d *daemon) findRouter(name string) (found ospfv3.RouterID, _ error) {
	if id, err := lsa.ParseRouterID(name); err == nil && id != 0 {
		return id, nil
	}
	for _, in := range d.router.Snapshot().Instances {
		for id, hostname := range in.Hostnames() {
			if hostname != name || id == found {
				continue
			}
			if found != 0 {
				return 0, fmt.Errorf("several routers have the hostname %q; give a Router ID", name)
			}
			found = id
		}
	}
	if found == 0 {
		return 0, fmt.Errorf("%q is neither a Router ID nor a router's hostname", name)
	}
	return found, nil
}

func (d *daemon) handleWatch(ctx context.Context, r control.Request, _ io.Writer) error {
	ctx, w, err := control.Stream(ctx, r)
	if err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	events := d.router.Watch(ctx, ospfv3.WatchOptions{Packets: r.Args.Has("packets")})
	return cmp.Or(watch.Write(w, events, r.JSON), errors.New("the router has stopped"))
}
