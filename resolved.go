package ospfv3

import (
	"math"
	"path"
	"reflect"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/keychain"
	"github.com/ospfv3/ospfv3/lsa"
)

// An instanceConfig is an [Instance] that has been validated, with its defaults filled in. It shares no memory with the
// host, and never changes.
type instanceConfig struct {
	routerID           RouterID
	key                InstanceKey
	role               Role
	settings           instance.Settings
	announcements      export.Announcements
	interfaces         []*interfaceConfig // in the order of the configuration
	byKey              map[interfaceKey]*interfaceConfig
	patterns           []*interfaceConfig
	referenceBandwidth uint64
	usesBFD            bool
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

	transitArea AreaID // of a virtual link
	peer        RouterID
}

// An interfaceKey is unique in an instance. One link can be in several areas (RFC 5340 §2.4).
type interfaceKey struct {
	link string
	area AreaID
}

func (c *interfaceConfig) key() interfaceKey { return interfaceKey{c.Name, c.area} }

// namesLink reports whether an interface has exactly this name.
func (c *instanceConfig) namesLink(name string) bool {
	return c.hasArea(func(a export.AreaConfig) bool { return c.byKey[interfaceKey{name, a.ID}] != nil })
}

// patternFor returns the first pattern that matches a name, or nil.
func (c *instanceConfig) patternFor(name string) *interfaceConfig {
	for _, p := range c.patterns {
		if matches, _ := path.Match(p.Name, name); matches {
			return p
		}
	}
	return nil
}

func (c *instanceConfig) hasInterface(name string) bool {
	return c.namesLink(name) || c.patternFor(name) != nil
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
