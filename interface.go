package ospfv3

import (
	"slices"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/instance"
)

// SetInterface adds an interface to one of an instance's areas, or replaces the one with its name there. It has the effect
// of [Router.Reconfigure] with that one change, and the next Reconfigure replaces it like the rest of the configuration.
//
// Its cost does not depend on the other interfaces, unless it is a pattern or the first with DemandCircuit or FloodReduction.
// It keeps nothing of i. A failure is a [ConfigError] and changes nothing.
func (r *Router) SetInterface(key InstanceKey, area AreaID, i Interface) error {
	return r.editInterface(key, area, i.Name, func(config *instanceConfig, a export.AreaConfig) *ConfigError {
		resolved, err := config.resolveInterface(i, a, r.configs)
		if err != nil {
			return err
		}
		if old := config.find(resolved.key()); old != nil && old.Type == iface.Virtual {
			return configErrorf("name", "%q is that of a virtual link", i.Name)
		}
		config.put(resolved)
		return nil
	})
}

// RemoveInterface undoes [Router.SetInterface], and also removes an interface or a pattern of the [Config]. A name that the
// area does not have is no error. A failure is a [ConfigError].
func (r *Router) RemoveInterface(key InstanceKey, area AreaID, name string) error {
	return r.editInterface(key, area, name, func(config *instanceConfig, _ export.AreaConfig) *ConfigError {
		config.remove(interfaceKey{name, area})
		return nil
	})
}

func (r *Router) editInterface(key InstanceKey, area AreaID, name string, edit func(*instanceConfig, export.AreaConfig) *ConfigError) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	config, err := r.configOf(key)
	if err != nil {
		return err
	}
	at := slices.IndexFunc(config.settings.Areas, func(a export.AreaConfig) bool { return a.ID == area })
	if at < 0 {
		return config.checkArea(area)
	}
	patterns, mode := slices.Clone(config.patterns), config.currentSettings().Mode
	if err := edit(config, config.settings.Areas[at]); err != nil {
		return err
	}
	if mode != config.currentSettings().Mode || !slices.Equal(patterns, config.patterns) {
		configs := r.configs
		r.change(func() { r.apply(configs) })
		return nil
	}
	r.change(func() {
		if in := r.instance(config.key); in != nil && !in.retiring && !r.stopping {
			in.applyInterfacesNamed(name)
		}
	})
	return nil
}

// applyInterfacesNamed brings the interfaces of one name in line with the configuration. If that is a link's altname, it
// also decides whether a pattern gives that link an interface.
func (in *instanceSlot) applyInterfacesNamed(name string) {
	r := in.router
	names := []string{name}
	if l := r.altNames[name]; l != nil && l.name != name {
		names = append(names, l.name)
	}
	var running []*instance.Interface
	var wanted []*interfaceConfig
	for _, each := range names {
		running = append(running, in.InterfacesNamed(each)...)
		wanted = append(wanted, in.config.byName[each]...)
		if matched := in.config.match(r.links[each]); matched != nil {
			wanted = append(wanted, matched)
		}
	}
	in.removeInterfacesExcept(running, wanted)
	in.applyInterfaces(wanted)
	if r.driver != nil {
		r.driver.requestBFD()
	}
}
