package daemon

import (
	"errors"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
)

// reload applies the configuration file again. After an error, nothing has changed.
func (d *daemon) reload() error {
	s, err := config.Load(d.path)
	if err != nil {
		return err
	}
	running := d.settings.Load()
	if s.Control != running.Control || s.Metrics != running.Metrics || s.Install != running.Install || s.Kernel != running.Kernel {
		return errors.New("a change of control, metrics or kernel needs a restart")
	}
	if err := d.router.Reconfigure(s.Router); err != nil {
		return err
	}
	d.setSettings(s)
	return nil
}

func (d *daemon) reloadAndLog() {
	if err := d.reload(); err != nil {
		d.log.Error("the configuration is unchanged", "error", err)
		return
	}
	d.log.Info("configuration applied", "file", d.path)
}
