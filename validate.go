package ospfv3

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/spf"
)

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
	for n, each := range c.Instances {
		config := &instanceConfig{
			routerID: c.RouterID, key: each.Key(), maxNeighbors: c.Limits.Neighbors,
			settings: instance.Settings{Hostname: c.Hostname, Limits: flood.Limits{LSAs: c.Limits.LSAs, Bytes: c.Limits.Bytes}},
		}
		err := config.fill(each, configs)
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

func (c *instanceConfig) fill(in Instance, others []*instanceConfig) (err *ConfigError) {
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
		err = cmp.Or(c.addArea(area, others), c.addVirtualLinks(area))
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
	period := cmp.Or(g.Interval, defaults.RestartInterval)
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
