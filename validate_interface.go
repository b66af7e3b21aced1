package ospfv3

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"path"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

func (c *instanceConfig) addInterface(given Interface, area export.AreaConfig, others []*instanceConfig) *ConfigError {
	i, err := c.resolveInterface(given, area, others)
	switch {
	case err != nil:
		return err
	case i.Pattern && slices.ContainsFunc(c.patterns, func(other *interfaceConfig) bool { return other.Name == i.Name }):
		return configErrorf("name", "the pattern %q is in this instance already", i.Name)
	case !i.Pattern && c.find(i.key()) != nil:
		return configErrorf("name", "%q is in this area already", i.Name)
	}
	c.put(i)
	return nil
}

// resolveInterface checks an interface against all others but the one that it would replace.
func (c *instanceConfig) resolveInterface(given Interface, area export.AreaConfig, instances []*instanceConfig) (*interfaceConfig, *ConfigError) {
	i := &interfaceConfig{Interface: given.withDefaults(c.key), area: area.ID, options: area.Options, costFromSpeed: given.Cost == 0}
	if c.role != Forwarder {
		*i.Priority = 0
	}
	_, teErr := resolveTE(given.TE)
	if err := cmp.Or(i.check(c.key.Family), teErr); err != nil {
		return nil, err
	}
	if !i.Pattern {
		return i, c.checkSharedLink(i, instances)
	}
	if _, err := path.Match(i.Name, ""); err != nil {
		return nil, configErrorf("name", "%q: %w", i.Name, err)
	}
	return i, nil
}

// checkSharedLink makes sure that each interface on a link has an Instance ID of its own.
func (c *instanceConfig) checkSharedLink(i *interfaceConfig, instances []*instanceConfig) *ConfigError {
	hasSameID := func(other *interfaceConfig) bool {
		return *other.InstanceID == *i.InstanceID && other.Type != iface.Virtual
	}
	for _, other := range c.byName[i.Name] {
		if other.area != i.area && hasSameID(other) {
			return configErrorf("name", "%q is in this instance already, and needs another instance-id in each area (RFC 5340 §2.4)", i.Name)
		}
	}
	for _, other := range instances {
		if other != c && slices.ContainsFunc(other.byName[i.Name], hasSameID) {
			return configErrorf("instance-id", "another instance uses %d on %q", *i.InstanceID, i.Name)
		}
	}
	return nil
}

func (c *instanceConfig) addVirtualLinks(transit Area) *ConfigError {
	if len(transit.VirtualLinks) > 0 && c.role != Forwarder {
		return configErrorf("virtual-links", "a %v borders no areas", c.role)
	}
	for n, each := range transit.VirtualLinks {
		if err := c.addVirtualLink(each, transit.ID); err != nil {
			return err.within("virtual-links", n)
		}
	}
	return nil
}

func (c *instanceConfig) addVirtualLink(v VirtualLink, transit AreaID) *ConfigError {
	given := Interface{
		Name: fmt.Sprintf("virtual:%v:%v", transit, v.RouterID), Priority: new(uint8), InstanceID: v.InstanceID, Keys: v.Keys,
		HelloInterval: v.HelloInterval, DeadInterval: v.DeadInterval, RetransmitInterval: v.RetransmitInterval, TransmitDelay: v.TransmitDelay,
	}
	i := &interfaceConfig{Interface: given.withDefaults(c.key), options: NormalArea.options(c.key.Family), transitArea: transit, peer: v.RouterID}
	switch err := i.check(c.key.Family); {
	case v.RouterID == 0 || v.RouterID == c.routerID:
		return configErrorf("router-id", "required, and not our own")
	case err != nil:
		return err
	case c.find(i.key()) != nil:
		return configErrorf("router-id", "%v is listed twice", v.RouterID)
	}
	i.Type = iface.Virtual
	c.put(i)
	return nil
}

const longestInterval = math.MaxUint16 * time.Second // that a Hello can state

func (i Interface) withDefaults(key InstanceKey) Interface {
	i.Cost = cmp.Or(i.Cost, defaults.Cost)
	i.Priority = cmp.Or(i.Priority, new(uint8(defaults.Priority)))
	i.InstanceID = cmp.Or(i.InstanceID, &key.InstanceID)
	i.HelloInterval = cmp.Or(i.HelloInterval, defaults.HelloInterval)
	i.DeadInterval = cmp.Or(i.DeadInterval, min(defaults.DeadMultiplier*i.HelloInterval, longestInterval))
	i.RetransmitInterval = cmp.Or(i.RetransmitInterval, defaults.RetransmitInterval)
	i.TransmitDelay = cmp.Or(i.TransmitDelay, defaults.TransmitDelay)
	i.PollInterval = cmp.Or(i.PollInterval, defaults.PollInterval)
	if i.BFD.Enabled {
		i.BFD.MinInterval = cmp.Or(i.BFD.MinInterval, defaults.BFDInterval)
		i.BFD.Multiplier = cmp.Or(i.BFD.Multiplier, defaults.BFDMultiplier)
	}
	return i.clone()
}

// clone returns a copy that shares no memory. The defaults must be filled in.
func (i Interface) clone() Interface {
	i.Priority = new(*i.Priority)
	i.InstanceID = new(*i.InstanceID)
	i.TE, _ = resolveTE(i.TE) // addInterface reports the error
	i.Keys = slices.Clone(i.Keys)
	i.Prefixes = slices.Clone(i.Prefixes)
	i.NeighborCosts = maps.Clone(i.NeighborCosts)
	i.BFD.Keys = slices.Clone(i.BFD.Keys)
	i.Neighbors = slices.Clone(i.Neighbors)
	return i
}

func (i Interface) check(family Family) *ConfigError {
	switch {
	case i.Name == "":
		return configErrorf("name", "required")
	case i.Type > Hybrid || i.Type == iface.Virtual:
		return configErrorf("type", "%v is none that an interface can have", i.Type)
	case len(i.NeighborCosts) > 0 && i.Type != Hybrid && i.Type != PointToMultipoint:
		return configErrorf("neighbor-costs", "an interface of type %v has one cost", i.Type)
	case slices.Contains(slices.Collect(maps.Values(i.NeighborCosts)), 0):
		return configErrorf("neighbor-costs", "each must be above zero (RFC 5340 C.3)")
	case i.HidePrefixes && len(i.Prefixes) > 0:
		return configErrorf("prefixes", "they cannot be both listed and hidden")
	case i.DemandProbeInterval < 0 || i.DemandProbeInterval > 0 && i.DemandProbeInterval < time.Second:
		return configErrorf("demand-probe-interval", "%v is neither zero nor at least 1s", i.DemandProbeInterval)
	case i.AutoType && i.Type != Broadcast:
		return configErrorf("type", "it cannot be both automatic and %v", i.Type)
	case i.SourceAddress.IsValid() && !isLinkLocal(i.SourceAddress):
		return configErrorf("source-address", "%q is no link-local IPv6 address without a zone (RFC 5340 §2.5)", i.SourceAddress)
	case len(i.Neighbors) > 0 && i.Type != NonBroadcast && i.Type != PointToMultipoint:
		return configErrorf("neighbors", "an interface of type %v finds them by itself", i.Type)
	case i.SuppressLinkLSA && (i.Type == Broadcast || i.Type == NonBroadcast):
		return configErrorf("link-lsa-suppression", "the Designated Router of a %v link needs the LSA (RFC 5340 C.3)", i.Type)
	case i.SuppressLinkLSA && family.Is4():
		return configErrorf("link-lsa-suppression", "in %v the LSA holds the next hop (RFC 5838 §2.5)", family)
	case !isWholeSeconds(i.PollInterval, longestInterval):
		return configErrorf("poll-interval", "%v is not whole seconds from 1 to 65535", i.PollInterval)
	case !isWholeSeconds(i.HelloInterval, longestInterval):
		return configErrorf("hello-interval", "%v is not whole seconds from 1 to 65535", i.HelloInterval)
	case !isWholeSeconds(i.DeadInterval, longestInterval):
		return configErrorf("dead-interval", "%v is not whole seconds from 1 to 65535", i.DeadInterval)
	case i.DeadInterval <= i.HelloInterval:
		return configErrorf("dead-interval", "%v must be longer than hello-interval, %v", i.DeadInterval, i.HelloInterval)
	case i.RetransmitInterval < 10*time.Millisecond || i.RetransmitInterval > time.Hour:
		return configErrorf("retransmit-interval", "%v is not from 10ms to 1h", i.RetransmitInterval)
	case !isWholeSeconds(i.TransmitDelay, lsa.MaxAgeDiff):
		return configErrorf("transmit-delay", "%v is not whole seconds from 1 to 900", i.TransmitDelay)
	}
	for n, p := range i.Prefixes {
		if err := checkPrefix(p, family, slices.Contains(i.Prefixes[:n], p)); err != nil {
			err.Field = fmt.Sprintf("prefixes[%d]", n)
			return err
		}
	}
	if err := i.BFD.sessionConfig().Validate(); err != nil {
		return configErrorf("bfd", "%w", err)
	}
	return cmp.Or(checkInstanceID(*i.InstanceID, family), checkNeighbors(i.Neighbors), checkKeys(i.Keys))
}

func isLinkLocal(a netip.Addr) bool {
	return a.Is6() && !a.Is4In6() && a.IsLinkLocalUnicast() && a.Zone() == ""
}

func checkNeighbors(neighbors []StaticNeighbor) *ConfigError {
	seen := map[netip.Addr]bool{}
	for n, each := range neighbors {
		switch a := each.Addr; {
		case !a.IsValid():
			return configErrorf("address", "required").within("neighbors", n)
		case !isLinkLocal(a):
			return configErrorf("address", "%q is no link-local IPv6 address without a zone (RFC 5340 C.5)", a).within("neighbors", n)
		case seen[a]:
			return configErrorf("address", "%v is listed twice", a).within("neighbors", n)
		}
		seen[each.Addr] = true
	}
	return nil
}

func checkKeys(keys []Key) *ConfigError {
	for n, k := range keys {
		if err := k.check(keys[:n]); err != nil {
			return err.within("keys", n)
		}
	}
	return nil
}

func (k Key) check(earlier []Key) *ConfigError {
	switch _, err := packet.NewAuthenticator(k.ID, k.Algorithm, k.Secret, k.Variant); {
	case k.Secret == packet.Secret{}:
		return configErrorf("secret", "required")
	case err != nil:
		return configErrorf("algorithm", "%w", err)
	case slices.ContainsFunc(earlier, func(other Key) bool { return other.ID == k.ID }):
		return configErrorf("id", "%d is listed twice", k.ID)
	case !k.SendUntil.IsZero() && !k.SendUntil.After(k.SendFrom):
		return configErrorf("send-until", "%v is not after send-from", k.SendUntil)
	case !k.AcceptUntil.IsZero() && !k.AcceptUntil.After(k.AcceptFrom):
		return configErrorf("accept-until", "%v is not after accept-from", k.AcceptUntil)
	}
	return nil
}
