package ospfv3

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"path"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/keychain"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/spf"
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

// A linkInstance is unique in a router.
type linkInstance struct {
	link string
	id   InstanceID
}

func configErrorf(field, format string, args ...any) *ConfigError {
	return &ConfigError{Field: field, Err: fmt.Errorf(format, args...)}
}

func (e *ConfigError) within(parent string, index int) *ConfigError {
	e.Field = fmt.Sprintf("%s[%d].%s", parent, index, e.Field)
	return e
}

func valueOr[T any](p *T, otherwise T) T {
	if p == nil {
		return otherwise
	}
	return *p
}

func (c Config) resolve() ([]*instanceConfig, error) {
	if err := c.check(); err != nil {
		return nil, err
	}
	var configs []*instanceConfig
	takenIDs := map[InstanceID]bool{}
	onLinks := map[linkInstance]bool{}
	for n, each := range c.Instances {
		config := &instanceConfig{
			routerID: c.RouterID, key: each.Key(), maxNeighbors: c.Limits.Neighbors, byKey: map[interfaceKey]*interfaceConfig{},
			settings: instance.Settings{Hostname: c.Hostname, Limits: flood.Limits{LSAs: c.Limits.LSAs, Bytes: c.Limits.Bytes}},
		}
		err := config.fill(each, onLinks)
		if err == nil && takenIDs[config.key.InstanceID] {
			err = configErrorf("instance-id", "%d is that of another instance", config.key.InstanceID)
		}
		if err == nil {
			err = config.checkSharedSIDs(configs)
		}
		if err != nil {
			return nil, err.within("instances", n)
		}
		takenIDs[config.key.InstanceID] = true
		configs = append(configs, config)
	}
	return configs, nil
}

func (c Config) check() *ConfigError {
	const longestHostname = 255
	switch {
	case c.RouterID == 0:
		return configErrorf("router-id", "required, and not 0.0.0.0")
	case len(c.Instances) == 0:
		return configErrorf("instances", "at least one is required")
	case len(c.Hostname) > longestHostname || strings.ContainsFunc(c.Hostname, func(r rune) bool { return r < ' ' || r > '~' }):
		return configErrorf("hostname", "%q is not up to %d printable ASCII characters (RFC 5642 §3.1)", c.Hostname, longestHostname)
	case min(c.Limits.LSAs, c.Limits.Bytes, c.Limits.Neighbors) < 0:
		return configErrorf("limits", "none can be negative")
	}
	return nil
}

// Instances.

func (c *instanceConfig) fill(in Instance, onLinks map[linkInstance]bool) (err *ConfigError) {
	switch {
	case in.Family > IPv4Multicast:
		return configErrorf("family", "unknown: %v", in.Family)
	case len(in.Areas) == 0:
		return configErrorf("areas", "one is required")
	}
	err = cmp.Or(checkInstanceID(c.key.InstanceID, in.Family), c.setMode(in), c.setRestart(in.GracefulRestart), c.setBackoff(in.SPF), c.setDelays(in))
	if err != nil {
		return err
	}
	c.referenceBandwidth = in.ReferenceBandwidth
	c.settings.SummaryAddresses, err = resolveRanges(in.SummaryAddresses, "summary-addresses", in.Family)
	if err != nil {
		return err
	}
	for n, area := range in.Areas {
		err = cmp.Or(c.addArea(area, onLinks), c.addVirtualLinks(area))
		if err != nil {
			return err.within("areas", n)
		}
	}
	hasVirtualLinks := slices.ContainsFunc(in.Areas, func(a Area) bool { return len(a.VirtualLinks) > 0 })
	if hasVirtualLinks && c.checkArea(0) != nil { // they belong to the backbone, which need not be listed
		c.settings.Areas = append(c.settings.Areas, export.AreaConfig{Options: NormalArea.options(in.Family)})
	}
	slices.SortFunc(c.settings.Areas, func(a, b export.AreaConfig) int { return cmp.Compare(a.ID, b.ID) })
	c.announcements, err = Announcements{Externals: in.Externals, Internals: in.Internals}.resolve(c)
	if err != nil {
		return err
	}
	return c.setExtensions(in)
}

func checkInstanceID(id InstanceID, family Family) *ConfigError {
	if owner, assigned := id.Family(); assigned && owner != family {
		return configErrorf("instance-id", "%d belongs to %v (RFC 5838 §2.1)", id, owner)
	}
	return nil
}

func (c *instanceConfig) setMode(in Instance) *ConfigError {
	stub := in.StubRouter
	switch {
	case in.Role > Listener:
		return configErrorf("role", "unknown: %v", in.Role)
	case in.LastResort && in.Role != Speaker:
		return configErrorf("last-resort", "it is for a speaker, and this is a %v", in.Role)
	case in.ClearV6Bit && in.Family != IPv6Unicast:
		return configErrorf("v6-bit", "routers of %v ignore it (RFC 5838 §2.2)", in.Family)
	case stub.OnStartup < 0 || stub.OnStartup > 0 && !stub.MaxMetric && !stub.NoTransit:
		return configErrorf("stub-router.on-startup", "%v: it must be positive, and needs max-metric or no-transit", stub.OnStartup)
	}
	c.role = in.Role
	c.settings.Capabilities |= lsa.CanBeStubRouter
	if stub.OnStartup > 0 {
		c.settings.OnStartup = instance.StartupStub{MaxMetric: stub.MaxMetric, NoTransit: stub.NoTransit, Duration: stub.OnStartup}
		stub = StubRouter{}
	}
	isHost := in.Role != Forwarder
	c.settings.Mode = ownlsa.RouterMode{
		RFC3509:        in.AlternativeBorder,
		MaxMetric:      stub.MaxMetric || isHost,
		NoTransit:      stub.NoTransit || isHost && !in.LastResort,
		NoABR:          isHost || in.ClearV6Bit,
		NoV6:           in.ClearV6Bit,
		DoNotAge:       in.DoNotAge,
		NoLinkPrefixes: in.Role == Speaker,
		NoPrefixes:     in.Role == Listener,
	}
	return nil
}

func (c *instanceConfig) setRestart(g GracefulRestart) *ConfigError {
	period := cmp.Or(g.Interval, 2*time.Minute)
	if !isWholeSeconds(period, lsa.RefreshTime) {
		return configErrorf("graceful-restart.restart-interval", "%v is not whole seconds from 1 to 1800 (RFC 3623 §2.1)", period)
	}
	if g.Unplanned && !g.Enabled {
		return configErrorf("graceful-restart.unplanned", "it needs graceful restart to be enabled")
	}
	c.unplanned = g.Unplanned
	c.settings.AwaitAnnouncements = g.AwaitAnnouncements
	if g.Enabled {
		c.gracePeriod = period
		c.settings.Capabilities |= lsa.CanRestartGracefully
	}
	if !g.NoHelper {
		c.settings.Capabilities |= lsa.CanHelpRestart
	}
	return nil
}

func isWholeSeconds(d, limit time.Duration) bool { return d > 0 && d <= limit && d%time.Second == 0 }

func (c *instanceConfig) setBackoff(d SPFDelays) *ConfigError {
	b := spf.DefaultBackoff()
	b.LongDelay = defaults.SPFLongDelay
	for _, each := range []struct {
		field    string
		from, to *time.Duration
	}{
		{"initial-delay", d.InitialDelay, &b.InitialDelay},
		{"short-delay", d.ShortDelay, &b.ShortDelay},
		{"long-delay", d.LongDelay, &b.LongDelay},
		{"time-to-learn", d.TimeToLearn, &b.TimeToLearn},
		{"hold-down", d.HoldDown, &b.HoldDown},
	} {
		*each.to = valueOr(each.from, *each.to)
		if *each.to < 0 || *each.to > time.Hour {
			return configErrorf("spf."+each.field, "%v is not from 0s to 1h", *each.to)
		}
	}
	if b.HoldDown <= b.TimeToLearn {
		return configErrorf("spf.hold-down", "%v must be longer than time-to-learn, %v (RFC 8405 §6)", b.HoldDown, b.TimeToLearn)
	}
	c.settings.Backoff = b
	return nil
}

func (c *instanceConfig) setDelays(in Instance) *ConfigError {
	s := &c.settings
	s.AnnouncementDelay = in.AnnouncementDelay
	s.MinLSInterval = valueOr(in.MinLSInterval, lsa.MinInterval)
	s.MinLSArrival = valueOr(in.MinLSArrival, lsa.MinArrival)
	switch {
	case s.AnnouncementDelay < 0 || s.AnnouncementDelay > time.Minute:
		return configErrorf("announcement-delay", "%v is not from 0s to 1m", s.AnnouncementDelay)
	case s.MinLSArrival < 0 || s.MinLSArrival > lsa.MinArrival:
		return configErrorf("min-ls-arrival", "%v is not from 0s to 1s", s.MinLSArrival)
	case s.MinLSInterval < s.MinLSArrival || s.MinLSInterval > time.Minute:
		return configErrorf("min-ls-interval", "%v is not from min-ls-arrival, %v, to 1m: neighbors discard what comes sooner", s.MinLSInterval, s.MinLSArrival)
	}
	return nil
}

// Areas.

func (c *instanceConfig) hasArea(match func(export.AreaConfig) bool) bool {
	return slices.ContainsFunc(c.settings.Areas, match)
}

func (c *instanceConfig) checkArea(id AreaID) *ConfigError {
	if !c.hasArea(func(a export.AreaConfig) bool { return a.ID == id }) {
		return configErrorf("area", "the instance has no area %v", id)
	}
	return nil
}

func (c *instanceConfig) addArea(a Area, onLinks map[linkInstance]bool) *ConfigError {
	area, err := a.resolve(c.key.Family)
	if err != nil {
		return err
	}
	if c.checkArea(a.ID) == nil {
		return configErrorf("id", "%v is in this instance already", a.ID)
	}
	c.settings.Areas = append(c.settings.Areas, area)
	for n, each := range a.Interfaces {
		if err := c.addInterface(each, area, onLinks); err != nil {
			return err.within("interfaces", n)
		}
	}
	return nil
}

// options is RFC 5340 §4.4.3.1 and RFC 5838 §2.2.
func (t AreaType) options(family Family) lsa.Options {
	options := lsa.OptionAF | lsa.OptionR | [...]lsa.Options{NormalArea: lsa.OptionE, NSSA: lsa.OptionN}[t]
	if !family.Is4() {
		options |= lsa.OptionV6
	}
	return options
}

func (a Area) resolve(family Family) (c export.AreaConfig, err *ConfigError) {
	c = export.AreaConfig{ID: a.ID, NoSummary: a.NoSummary, DefaultCost: valueOr(a.DefaultCost, 1)}
	switch {
	case a.Type > NSSA:
		return c, configErrorf("type", "unknown: %v", a.Type)
	case a.Type != NormalArea && a.ID == 0:
		return c, configErrorf("type", "the backbone cannot be of type %v (RFC 2328 §3.6)", a.Type)
	case a.Type == NormalArea && a.NoSummary:
		return c, configErrorf("summary", "only a stub area or an NSSA can go without summaries")
	case len(a.VirtualLinks) > 0 && (a.ID == 0 || a.Type != NormalArea):
		return c, configErrorf("virtual-links", "none can cross the backbone, a stub area or an NSSA (RFC 2328 §15)")
	case len(a.VirtualLinks) > 0 && family != IPv6Unicast:
		return c, configErrorf("virtual-links", "%v has none, since it routes no packets to their ends (RFC 5838 §2.8)", family)
	case c.DefaultCost >= lsa.Infinity:
		return c, configErrorf("default-cost", "%d is not below %d", c.DefaultCost, lsa.Infinity)
	case a.Type != NSSA && !reflect.ValueOf(a.NSSA).IsZero():
		return c, configErrorf("nssa", "the area is of type %v", a.Type)
	}
	err = cmp.Or(a.Import.check("import", family), a.Export.check("export", family))
	if err != nil {
		return c, err
	}
	c.Import = slices.Clone(a.Import)
	c.Export = slices.Clone(a.Export)
	c.Options = a.Type.options(family)
	c.Ranges, err = resolveRanges(a.Ranges, "ranges", family)
	if err != nil {
		return c, err
	}
	if at := slices.IndexFunc(a.Ranges, func(r Range) bool { return r.Tag != 0 }); at >= 0 {
		return c, configErrorf("tag", "only a range of an NSSA's externals has one").within("ranges", at)
	}
	c.NSSA, err = a.NSSA.resolve()
	if err != nil {
		return c, err
	}
	c.Type7Ranges, err = resolveRanges(a.NSSA.Ranges, "nssa.ranges", family)
	return c, err
}

func (n NSSABorder) resolve() (c export.NSSAConfig, err *ConfigError) {
	c = export.NSSAConfig{AlwaysTranslate: n.AlwaysTranslate, NoDefault: n.NoDefault, NoRedistribution: n.NoRedistribution, StabilityInterval: valueOr(n.StabilityInterval, 40*time.Second)}
	if c.StabilityInterval < 0 || c.StabilityInterval > time.Hour {
		return c, configErrorf("nssa.translator-stability-interval", "%v is not from 0s to 1h", c.StabilityInterval)
	}
	c.DefaultFlags, err = metricFlags("nssa.default-metric-type", n.DefaultMetricType)
	return c, err
}

func resolveRanges(ranges []Range, field string, family Family) (resolved []export.Range, _ *ConfigError) {
	for n, r := range ranges {
		twice := slices.ContainsFunc(ranges[:n], func(other Range) bool { return other.Prefix == r.Prefix })
		if err := checkPrefix(r.Prefix, family, twice); err != nil {
			return nil, err.within(field, n)
		}
		resolved = append(resolved, export.Range(r))
	}
	return resolved, nil
}

// Interfaces and virtual links.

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

func (c *instanceConfig) addInterface(given Interface, area export.AreaConfig, onLinks map[linkInstance]bool) *ConfigError {
	i := &interfaceConfig{Interface: given.withDefaults(c.key), area: area.ID, options: area.Options, costFromSpeed: given.Cost == 0}
	c.settings.Mode.DoNotAge = c.settings.Mode.DoNotAge || i.DemandCircuit || i.FloodReduction
	c.usesBFD = c.usesBFD || i.BFD.Enabled
	if c.role != Forwarder {
		*i.Priority = 0
	}
	onLink := linkInstance{i.Name, *i.InstanceID}
	_, teErr := resolveTE(given.TE)
	switch err := cmp.Or(i.check(c.key.Family), teErr); {
	case err != nil:
		return err
	case i.Pattern:
		return c.addPattern(i)
	case c.byKey[i.key()] != nil:
		return configErrorf("name", "%q is in this area already", i.Name)
	case onLinks[onLink] && c.namesLink(i.Name):
		return configErrorf("name", "%q is in this instance already, and needs another instance-id in each area (RFC 5340 §2.4)", i.Name)
	case onLinks[onLink]:
		return configErrorf("instance-id", "another instance uses %d on %q", onLink.id, i.Name)
	}
	onLinks[onLink] = true
	c.byKey[i.key()] = i
	c.interfaces = append(c.interfaces, i)
	return nil
}

func (c *instanceConfig) addPattern(i *interfaceConfig) *ConfigError {
	if _, err := path.Match(i.Name, ""); err != nil {
		return configErrorf("name", "%q: %w", i.Name, err)
	}
	if slices.ContainsFunc(c.patterns, func(other *interfaceConfig) bool { return other.Name == i.Name }) {
		return configErrorf("name", "the pattern %q is in this instance already", i.Name)
	}
	c.patterns = append(c.patterns, i)
	c.settings.HasPatterns = true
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
	case c.byKey[i.key()] != nil:
		return configErrorf("router-id", "%v is listed twice", v.RouterID)
	}
	i.Type = iface.Virtual
	c.byKey[i.key()] = i
	c.interfaces = append(c.interfaces, i)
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
	p := instance.Parameters{Cost: c.Cost, Priority: *c.Priority, MaxNeighbors: in.maxNeighbors}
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
