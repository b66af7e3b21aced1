package ospfv3

import (
	"cmp"
	"reflect"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/lsa"
)

func (c *instanceConfig) hasArea(match func(export.AreaConfig) bool) bool {
	return slices.ContainsFunc(c.settings.Areas, match)
}

func (c *instanceConfig) checkArea(id AreaID) *ConfigError {
	if !c.hasArea(func(a export.AreaConfig) bool { return a.ID == id }) {
		return configErrorf("area", "the instance has no area %v", id)
	}
	return nil
}

func (c *instanceConfig) addArea(a Area, others []*instanceConfig) *ConfigError {
	area, err := a.resolve(c.key.Family)
	if err != nil {
		return err
	}
	if c.checkArea(a.ID) == nil {
		return configErrorf("id", "%v is in this instance already", a.ID)
	}
	c.settings.Areas = append(c.settings.Areas, area)
	for n, each := range a.Interfaces {
		if err := c.addInterface(each, area, others); err != nil {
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
	c = export.NSSAConfig{AlwaysTranslate: n.AlwaysTranslate, NoDefault: n.NoDefault, NoRedistribution: n.NoRedistribution, StabilityInterval: valueOr(n.StabilityInterval, defaults.TranslatorStabilityInterval)}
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
