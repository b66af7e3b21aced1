package ospfv3

import (
	"log/slog"
	"maps"
	"math"
	"slices"

	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/instance"
)

// An instanceSlot is the router's place for one instance. The instance in it is replaced when it has to start afresh.
type instanceSlot struct {
	*instance.Instance
	router *Router
	key    InstanceKey
	log    *slog.Logger

	config   *instanceConfig // that the instance runs by
	wanted   *instanceConfig // the latest; nil if the configuration no longer has the instance
	retiring bool            // the instance is stopping, to be replaced or removed
	sources  export.Sources
	running  map[*instance.Interface]*interfaceConfig
	matched  map[string]*instance.Interface // those that a pattern has added, by link

	newInterfaces []*instance.Interface // whose links may not exist
	problems      map[problemKey]datedProblem
	hostChanged   bool     // a link or the configuration has changed since the problems of the host were checked
	storedAreas   []AreaID // for a restart after a crash, as the stored state has them
	completeSent  bool     // the sink has had [RouteUpdate.Complete]
	retries       sinkRetries
}

func (r *Router) instance(key InstanceKey) *instanceSlot {
	if at := slices.IndexFunc(r.instances, func(in *instanceSlot) bool { return in.key == key }); at >= 0 {
		return r.instances[at]
	}
	return nil
}

// configOf returns the latest configuration of an instance.
func (r *Router) configOf(key InstanceKey) (*instanceConfig, error) {
	if at := slices.IndexFunc(r.configs, func(c *instanceConfig) bool { return c.key == key.resolved() }); at >= 0 {
		return r.configs[at], nil
	}
	return nil, configErrorf("instance", "the router has no instance %v", key.resolved())
}

// configOf returns the configuration that an interface runs by.
func (in *instanceSlot) configOf(i *instance.Interface) *interfaceConfig {
	return in.running[i]
}

// apply brings the instances and their interfaces in line with a configuration.
func (r *Router) apply(configs []*instanceConfig) {
	if r.stopping {
		return
	}
	r.id = configs[0].routerID
	var instances []*instanceSlot
	for _, config := range configs {
		in := r.instance(config.key)
		if in == nil {
			in = &instanceSlot{router: r, key: config.key, log: r.log.With("instance", config.key), problems: map[problemKey]datedProblem{}}
			in.running = map[*instance.Interface]*interfaceConfig{}
			in.matched = map[string]*instance.Interface{}
			in.startAfresh(config)
		}
		in.wanted = config
		instances = append(instances, in)
	}
	for _, in := range r.instances {
		if !slices.Contains(instances, in) {
			in.wanted = nil
			in.sources = export.Sources{}
			instances = append(instances, in)
		}
	}
	r.instances = instances
	// All removals come first, since an Instance ID on a link may pass from one instance to another.
	for _, in := range instances {
		if in.retiring || in.wanted == nil || in.wanted.routerID != in.config.routerID {
			in.retiring = true
			in.Stop(r.now)
		} else {
			in.removeInterfacesExcept(in.Interfaces(), r.interfacesOf(in.wanted))
		}
	}
	for _, in := range instances {
		if !in.retiring {
			in.apply(in.wanted)
		}
	}
	if r.driver != nil {
		r.driver.requestBFD()
	}
}

// interfacesOf returns the interfaces that an instance should have: those that it names, and those of the links that match.
func (r *Router) interfacesOf(config *instanceConfig) []*interfaceConfig {
	all := config.inOrder()
	if len(config.patterns) == 0 {
		return all
	}
	for _, name := range slices.Sorted(maps.Keys(r.links)) {
		if c := config.match(r.links[name]); c != nil {
			all = append(all, c)
		}
	}
	return all
}

// match returns the interface that a pattern gives a link, or nil. The link may be nil too.
func (c *instanceConfig) match(l *link) *interfaceConfig {
	if l == nil || l.state.InterfaceID == 0 {
		return nil
	}
	pattern := c.patternFor(l.name)
	if pattern == nil || c.namesLink(l.name) || slices.ContainsFunc(l.state.AltNames, c.namesLink) {
		return nil
	}
	matched := *pattern
	matched.Name = l.name
	return &matched
}

// startAfresh puts a new instance into the slot. The withdrawals that the old one owed the sink pass to it.
func (in *instanceSlot) startAfresh(config *instanceConfig) {
	old := in.Instance
	in.config = config
	in.retiring = false
	in.completeSent = false
	in.Instance = instance.New(instance.Config{
		RouterID: config.routerID, Family: in.key.Family, Random: in.router.random, Log: in.log, Sources: &in.sources,
		Host: in, Counters: &in.router.protocolCounters, Pool: in.router.lsaPool,
	})
	in.SetTime(in.router.now)
	in.SetLoopbackAddrs(in.router.now, in.router.loopbackIPv4)
	if old != nil {
		_, withdrawn := old.Routes.AppendChanges(nil, nil, math.MaxInt)
		for _, prefix := range withdrawn {
			in.Routes.Repeat(prefix)
		}
	}
}

// apply changes the instance and its interfaces, and adds the new ones. Those that must restart have been removed.
func (in *instanceSlot) apply(config *instanceConfig) {
	in.config = config
	in.Apply(config.currentSettings())
	in.sources.Configure(config.announcements)
	in.applyInterfaces(in.router.interfacesOf(config))
}

func (in *instanceSlot) applyInterfaces(wanted []*interfaceConfig) {
	in.hostChanged = true
	for _, c := range wanted {
		if i := in.Interface(c.Name, c.area); i != nil {
			in.changeInterface(i, c)
		} else {
			in.addInterface(c)
		}
	}
}

func (in *instanceSlot) addInterface(c *interfaceConfig) {
	l := in.router.linkNamed(c.Name)
	i := in.AddInterface(c.Name, c.stateMachineConfig(in.key.Family, l), c.transitArea, c.parameters(in.config, l))
	in.setRunning(i, c)
	if !i.IsVirtual() {
		in.newInterfaces = append(in.newInterfaces, i)
		in.router.attach(attachment{in, i})
	}
}

func (in *instanceSlot) changeInterface(i *instance.Interface, c *interfaceConfig) {
	before := in.configOf(i)
	in.SetParameters(in.router.now, i, c.parameters(in.config, in.router.linkOf[i]))
	in.setRunning(i, c)
	if c.SourceAddress != before.SourceAddress {
		in.applyLinkState(i)
	}
	in.updateBFD(i)
}

func (in *instanceSlot) setRunning(i *instance.Interface, c *interfaceConfig) {
	in.running[i] = c
	if c.Pattern {
		in.matched[c.Name] = i
	} else if in.matched[c.Name] == i {
		delete(in.matched, c.Name)
	}
	in.router.onceStarted(func() { in.checkKeyGap(i) })
}

// removeInterfacesExcept keeps only those of some interfaces that can take one of the wanted configurations while they are up.
func (in *instanceSlot) removeInterfacesExcept(some []*instance.Interface, wanted []*interfaceConfig) {
	byKey := map[interfaceKey]*interfaceConfig{}
	for _, c := range wanted {
		byKey[c.key()] = c
	}
	for _, i := range slices.Clone(some) {
		current := in.configOf(i)
		if next := byKey[current.key()]; next == nil || current.needsRestart(next, in.router.linkOf[i]) {
			in.removeInterface(i)
		}
	}
}

// updatePattern adds or removes the interface that a pattern gives a link.
func (in *instanceSlot) updatePattern(l *link) {
	if len(in.config.patterns) == 0 || in.retiring || in.router.stopping {
		return
	}
	switch wanted, i := in.config.match(l), in.matched[l.name]; {
	case wanted != nil && len(in.InterfacesNamed(l.name)) == 0:
		in.addInterface(wanted)
	case wanted == nil && i != nil:
		in.applyLinkState(i) // so that it sends nothing on a link that is gone
		in.removeInterface(i)
	}
}

func (in *instanceSlot) removeInterface(i *instance.Interface) {
	in.RemoveInterface(in.router.now, i)
	in.router.detach(i)
	delete(in.running, i)
	if in.matched[i.Name] == i {
		delete(in.matched, i.Name)
	}
	maps.DeleteFunc(in.problems, func(key problemKey, _ datedProblem) bool { return key.on == i })
}

// updateAutoType replaces an interface whose link now calls for another type.
func (in *instanceSlot) updateAutoType(i *instance.Interface) {
	config := in.configOf(i)
	if config.typeOn(in.router.linkOf[i]) != i.Config().Type && !in.retiring && !in.router.stopping {
		in.removeInterface(i)
		in.addInterface(config)
	}
}

// replaceStopped starts afresh, or forgets, the instances that a new configuration has stopped.
func (r *Router) replaceStopped() {
	for _, in := range r.instances {
		if in.retiring && in.Stopped() && !r.stopping {
			r.sidsChanged = in.SIDsChanged() || r.sidsChanged
			in.removeInterfacesExcept(in.Interfaces(), nil)
			if in.wanted != nil {
				in.startAfresh(in.wanted)
				in.apply(in.wanted)
			}
		}
	}
	nobodyTakesRoutes := r.driver != nil && r.sink == nil
	r.instances = slices.DeleteFunc(r.instances, func(in *instanceSlot) bool {
		return in.wanted == nil && in.Stopped() && (nobodyTakesRoutes || !in.hasUpdate() && !in.retries.outstanding())
	})
}
