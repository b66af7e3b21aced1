package lsaview

import (
	"maps"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// Formats say from which format each part of an LSDB is calculated. The zero value is [Legacy] for all.
type Formats struct {
	extendedAreas map[lsa.AreaID]bool
	otherAreas    Format
	externals     Format
}

// Everywhere returns the formats of a router that is configured with one.
func Everywhere(f Format) Formats { return Formats{otherAreas: f, externals: f} }

// InArea returns the format of an area and its links.
func (f *Formats) InArea(area lsa.AreaID) Format {
	if len(f.extendedAreas) > 0 && f.extendedAreas[area] {
		return Extended
	}
	return f.otherAreas
}

// In returns the format of a domain.
func (f *Formats) In(d lsdb.Domain) Format {
	if d.Scope == lsa.ScopeAS {
		return f.externals
	}
	return f.InArea(d.AreaID)
}

// Equal reports whether both say the same.
func (f *Formats) Equal(other *Formats) bool {
	return f.otherAreas == other.otherAreas && f.externals == other.externals && maps.Equal(f.extendedAreas, other.extendedAreas)
}

// A Census counts the live LSAs of each format, to tell the formats of an LSDB that comes without a configuration. The
// zero value has counted none.
type Census struct {
	routers   map[lsa.AreaID][2]int // by format
	externals [2]int
}

// Count adds 1 for an LSA that has become live, or -1 for one that no longer is. It reports whether [Census.Formats] may
// have changed.
func (c *Census) Count(d lsdb.Domain, t lsa.Type, delta int) (changed bool) {
	f := FormatOf(t)
	switch t {
	case lsa.TypeExternal, lsa.TypeEExternal:
		c.externals[f] += delta
		return c.externals[f] <= 1
	case lsa.TypeRouter, lsa.TypeERouter:
		if c.routers == nil {
			c.routers = map[lsa.AreaID][2]int{}
		}
		counts := c.routers[d.AreaID]
		counts[f] += delta
		c.routers[d.AreaID] = counts
		return counts[f] <= 1
	}
	return false
}

// Formats takes an area that has only E-Router-LSAs as extended, and one that has both kinds as legacy (RFC 8362 §6.2).
// Areas can migrate before the AS-External-LSAs do (§6.1), so those are extended once an area is and no legacy one is left.
func (c *Census) Formats() (f Formats) {
	for area, counts := range c.routers {
		if counts[Legacy] > 0 || counts[Extended] == 0 {
			continue
		}
		if f.extendedAreas == nil {
			f.extendedAreas = map[lsa.AreaID]bool{}
		}
		f.extendedAreas[area] = true
	}
	if len(f.extendedAreas) > 0 && c.externals[Legacy] == 0 {
		f.externals = Extended
	}
	return f
}
