package spf

import (
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file chooses between the legacy LSAs of RFC 5340 and the extended ones of RFC 8362.

// A Format says which LSAs routes are calculated from. SIDs come from the extended ones in any case.
type Format uint8

// The formats.
const (
	// FormatAuto is for a capture or a snapshot, and the default. An area that has only E-Router-LSAs is calculated from
	// extended LSAs, and one that has both kinds from the legacy ones. AS-external routes come from extended LSAs if an
	// area does and there is no legacy AS-External-LSA.
	FormatAuto Format = iota
	// FormatLegacy is for a router that has extended LSAs off, or in sparse mode (RFC 8362 §6.2).
	FormatLegacy
	// FormatExtended ignores all legacy LSAs, the root's own too (RFC 8362 §6.1).
	FormatExtended
)

type formats struct {
	configured Format
	census     lsaview.Census
	inUse      lsaview.Formats
	wanted     lsaview.Formats // from the next calculation on
}

// SetFormat chooses the LSAs from the next calculation on. A router should call it at once, since an application may use
// the extended types for itself. A route that both formats give does not change, and is not reported again.
func (c *Calculator) SetFormat(f Format) {
	c.formats.configured = f
	c.chooseFormats()
}

func (c *Calculator) chooseFormats() {
	f := &c.formats
	var wanted lsaview.Formats
	switch f.configured {
	case FormatAuto:
		wanted = f.census.Formats()
	case FormatExtended:
		wanted = lsaview.Everywhere(lsaview.Extended)
	}
	if !wanted.Equal(&f.wanted) {
		f.wanted = wanted
		c.revision++
	}
}

func (c *Calculator) countFormat(change lsdb.Change) {
	if change.Old.Live() == change.New.Live() {
		return
	}
	delta := -1
	if change.New.Live() {
		delta = 1
	}
	if c.formats.census.Count(change.Domain, change.Key().Type, delta) {
		c.chooseFormats()
	}
}

// switchFormats takes out the LSAs of the old format and puts in those of the new. That only marks routes, so the
// calculation that follows compares the old route with the new and sees no gap.
func (c *Calculator) switchFormats() {
	f := &c.formats
	if f.inUse.Equal(&f.wanted) {
		return
	}
	revision := c.revision // the change of format was counted
	c.releaseAll()
	old := f.inUse
	switches := func(d lsdb.Domain) bool { return old.In(d) != f.wanted.In(d) }
	for d, l := range c.allLSAs {
		if switches(d) {
			c.applyRoutingChange(lsdb.Change{Domain: d, Old: l})
		}
	}
	f.inUse = f.wanted
	for d, l := range c.allLSAs {
		if switches(d) {
			c.applyRoutingChange(lsdb.Change{Domain: d, New: l})
		}
	}
	c.revision = revision
}

// roleOf returns [lsaview.None] for an LSA of the format that is not in use.
func (c *Calculator) roleOf(change lsdb.Change) lsaview.Role {
	return c.formats.inUse.In(change.Domain).Role(change.Key().Type)
}
