package daemon

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/fib"
)

// reload applies the configuration file again, and counts and logs the outcome. It returns the file's warnings.
func (d *daemon) reload() (warnings []string, _ error) {
	d.changing.Lock()
	defer d.changing.Unlock()
	applied, err := d.applyFile()
	d.lastReloadFailed.Store(err != nil)
	switch {
	case err == nil:
		d.log.Info("configuration applied", "file", d.path)
		return d.settings.Load().Warnings, nil
	case applied:
		d.log.Error("the configuration is applied, but not all routes follow it", "error", err)
		err = fmt.Errorf("the configuration is applied, but not all routes follow it: %w", err)
	default:
		d.log.Error("the configuration is unchanged", "error", err)
		err = fmt.Errorf("%w; nothing was applied", err)
	}
	d.failedReloads.Add(1)
	return nil, err
}

func (d *daemon) reloadOnSignal() { _, _ = d.reload() } // it has logged all that it returns

func (d *daemon) applyFile() (applied bool, _ error) {
	s, err := config.Load(d.path)
	if err != nil {
		return false, err
	}
	if keys := keysThatNeedRestart(*d.settings.Load(), s); keys != nil {
		return false, fmt.Errorf("a change of %s needs a restart", strings.Join(keys, ", "))
	}
	var filterErr error
	reconfigureRouter := func() error {
		if err := d.router.Reconfigure(withDrain(s.Router, d.drained.Load())); err != nil {
			return err
		}
		applied = true
		d.setSettings(s)
		filterErr = d.setKernelFilters(s)
		return nil
	}
	err = d.redistributor.Reconfigure(reconfigureRouter, s.Redistributions...)
	return applied, errors.Join(err, filterErr)
}

func keysThatNeedRestart(running, next config.Settings) (keys []string) {
	note := func(key string, changed bool) {
		if changed {
			keys = append(keys, key)
		}
	}
	note("control", next.Control != running.Control)
	note("metrics", next.Metrics != running.Metrics)
	note("kernel.install", next.Install != running.Install)
	note("kernel.table", differ(next.Kernel.Table, running.Kernel.Table, fib.DefaultTable))
	note("kernel.protocol", differ(next.Kernel.Protocol, running.Kernel.Protocol, fib.DefaultProtocol))
	note("kernel.metric", differ(next.Kernel.Metric, running.Kernel.Metric, fib.DefaultMetric))
	return keys
}

// differ compares two settings in which zero stands for a default.
func differ[T comparable](a, b, byDefault T) bool {
	return cmp.Or(a, byDefault) != cmp.Or(b, byDefault)
}

func (d *daemon) setKernelFilters(s config.Settings) (err error) {
	if d.kernel == nil {
		return nil
	}
	for _, in := range s.Router.Instances {
		err = errors.Join(err, d.kernel.SetFilter(in.Key(), s.KernelFilters[in.Key()]))
	}
	return err
}
