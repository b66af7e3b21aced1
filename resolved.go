package ospfv3

import (
	"cmp"
	"maps"
	"math"
	"path"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/keychain"
	"github.com/ospfv3/ospfv3/lsa"
)

// An instanceConfig is an [Instance] that has been validated, with its defaults filled in. It shares no memory with the
// host. Only its interfaces ever change, under the router's lock.
type instanceConfig struct {
	routerID      RouterID
	key           InstanceKey
	role          Role
	settings      instance.Settings
	announcements export.Announcements
	interfaceSet
	referenceBandwidth uint64
	maxNeighbors       int
	gracePeriod        time.Duration // zero if it does not restart gracefully
	unplanned          bool          // it does after a crash too
}

// An interfaceConfig is the same for an [Interface] or a [VirtualLink].
type interfaceConfig struct {
	Interface
	area          AreaID
	options       lsa.Options
	costFromSpeed bool
	order         int // its place in the configuration

	transitArea AreaID // of a virtual link
	peer        RouterID
}

// An interfaceKey is unique in an instance. One link can be in several areas (RFC 5340 §2.4).
type interfaceKey struct {
	link string
	area AreaID
}

func (c *interfaceConfig) key() interfaceKey { return interfaceKey{c.Name, c.area} }

func (c *interfaceConfig) needsDoNotAge() bool { return c.DemandCircuit || c.FloodReduction }

// currentSettings adds those that follow from the interfaces.
func (c *instanceConfig) currentSettings() instance.Settings {
	s := c.settings
	s.Mode.DoNotAge = s.Mode.DoNotAge || c.withDoNotAge > 0
	s.HasPatterns = len(c.patterns) > 0
	return s
}

// An interfaceSet is the interfaces and virtual links of an instance.
type interfaceSet struct {
	mu       sync.RWMutex // for hasInterface, the only reader that does not hold the router's lock
	byName   map[string][]*interfaceConfig
	patterns []*interfaceConfig

	added                 int // how many were ever put in
	withBFD, withDoNotAge int
}

func (s *interfaceSet) usesBFD() bool { return s.withBFD > 0 }

// put adds an interface, or replaces the one with its name in its area. It does the same for a pattern, in any area.
func (s *interfaceSet) put(i *interfaceConfig) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.count(i, +1)
	if i.Pattern {
		s.patterns = s.putInto(s.patterns, i, func(old *interfaceConfig) bool { return old.Name == i.Name })
		return
	}
	if s.byName == nil {
		s.byName = map[string][]*interfaceConfig{}
	}
	s.byName[i.Name] = s.putInto(s.byName[i.Name], i, func(old *interfaceConfig) bool { return old.area == i.area })
}

func (s *interfaceSet) putInto(list []*interfaceConfig, i *interfaceConfig, replaces func(*interfaceConfig) bool) []*interfaceConfig {
	at := slices.IndexFunc(list, replaces)
	if at < 0 {
		i.order = s.added
		s.added++
		return append(list, i)
	}
	s.count(list[at], -1)
	i.order = list[at].order
	list[at] = i
	return list
}

// remove takes out the interface and the pattern that have a key. It leaves virtual links alone.
func (s *interfaceSet) remove(key interfaceKey) {
	s.mu.Lock()
	defer s.mu.Unlock()
	removeFrom := func(list []*interfaceConfig) []*interfaceConfig {
		at := slices.IndexFunc(list, func(i *interfaceConfig) bool { return i.key() == key && i.Type != iface.Virtual })
		if at < 0 {
			return list
		}
		s.count(list[at], -1)
		return slices.Delete(list, at, at+1)
	}
	s.patterns = removeFrom(s.patterns)
	if left := removeFrom(s.byName[key.link]); len(left) > 0 {
		s.byName[key.link] = left
	} else {
		delete(s.byName, key.link)
	}
}

func (s *interfaceSet) count(i *interfaceConfig, change int) {
	if i.BFD.Enabled {
		s.withBFD += change
	}
	if i.needsDoNotAge() {
		s.withDoNotAge += change
	}
}

// inOrder returns all but the patterns, in the order of the configuration.
func (s *interfaceSet) inOrder() []*interfaceConfig {
	all := slices.Concat(slices.Collect(maps.Values(s.byName))...)
	slices.SortFunc(all, func(a, b *interfaceConfig) int { return cmp.Compare(a.order, b.order) })
	return all
}

// find returns the interface or virtual link with a key, or nil.
func (s *interfaceSet) find(key interfaceKey) *interfaceConfig {
	for _, i := range s.byName[key.link] {
		if i.area == key.area {
			return i
		}
	}
	return nil
}

// namesLink reports whether an interface has exactly this name.
func (s *interfaceSet) namesLink(name string) bool { return len(s.byName[name]) > 0 }

// patternFor returns the first pattern that matches a name, or nil.
func (s *interfaceSet) patternFor(name string) *interfaceConfig {
	for _, p := range s.patterns {
		if matches, _ := path.Match(p.Name, name); matches {
			return p
		}
	}
	return nil
}

func (s *interfaceSet) hasInterface(name string) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.namesLink(name) || s.patternFor(name) != nil
}

// typeOn returns the interface's type on a link, which is nil if nothing is known of it.
func (c *interfaceConfig) typeOn(l *link) InterfaceType {
	if c.AutoType && l != nil && l.state.PointToPoint {
		return PointToPoint
	}
	return c.Type
}

// stateMachineConfig returns the parameters that the interface state machine starts with.
func (c *interfaceConfig) stateMachineConfig(family Family, l *link) iface.Config {
	return iface.Config{
		AreaID: c.area, InstanceID: *c.InstanceID, Family: family, Type: c.typeOn(l), Options: c.options,
		Priority: *c.Priority, Passive: c.Passive, MTUIgnore: c.MTUIgnore, Neighbors: c.Neighbors, Peer: c.peer,
		HelloInterval: c.HelloInterval, DeadInterval: c.DeadInterval, RetransmitInterval: c.RetransmitInterval,
		TransmitDelay: c.TransmitDelay, PollInterval: c.PollInterval,
		DemandCircuit: c.DemandCircuit, FloodReduction: c.FloodReduction, ProbeInterval: c.DemandProbeInterval,
	}
}

// parameters returns those that can change while the interface is up.
func (c *interfaceConfig) parameters(in *instanceConfig, l *link) instance.Parameters {
	p := instance.Parameters{Cost: c.Cost, Priority: *c.Priority, MaxNeighbors: in.maxNeighbors, NoBackups: c.NoBackups}
	p.Advertising = instance.Advertising{SuppressLinkLSA: c.SuppressLinkLSA, HidePrefixes: c.HidePrefixes, Prefixes: c.Prefixes, NeighborCosts: c.NeighborCosts, TE: c.TE}
	if c.costFromSpeed && in.referenceBandwidth != 0 && l != nil && l.state.Speed != 0 {
		p.Cost = uint16(min(max(in.referenceBandwidth/l.state.Speed, 1), math.MaxUint16))
	}
	for _, k := range c.Keys {
		p.Keys = append(p.Keys, keychain.Key(k))
	}
	return p
}

// needsRestart reports whether the interface has to go Down to take another configuration.
func (c *interfaceConfig) needsRestart(next *interfaceConfig, l *link) bool {
	fixed := func(c *interfaceConfig) iface.Config {
		config := c.stateMachineConfig(0, l)
		config.Priority = 0
		config.Neighbors = nil
		return config
	}
	return !reflect.DeepEqual(fixed(c), fixed(next)) || !slices.Equal(c.Neighbors, next.Neighbors)
}
