package daemon

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
)

// handlers lists the requests that the control socket answers.
func (d *daemon) handlers() control.Handlers {
	handlers := report.Handlers(d.reportState)
	handlers["reload"] = control.ForOwner(d.auditLog, d.handleReload)
	handlers["drain"] = control.ForOwner(d.auditLog, d.handleDrain)
	handlers["log-level"] = control.ForOwner(d.auditLog, d.handleLogLevel)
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
