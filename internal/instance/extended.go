package instance

import (
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// Extended returns the mode of extended LSAs (RFC 8362 §6).
func (in *Instance) Extended() ownlsa.ExtendedMode { return in.encoder.Extended() }

// setExtended changes the mode while the instance runs. What was derived from the LSAs of one format is derived again.
func (in *Instance) setExtended(mode ownlsa.ExtendedMode) {
	before := in.Extended()
	if mode == before {
		return
	}
	var reclassified []lsdb.Change // they become opaque, or cease to be
	if mode == ownlsa.ExtendedOff || before == ownlsa.ExtendedOff {
		reclassified = in.othersExtendedLSAs()
	}
	for _, c := range reclassified {
		in.trackOpaque(lsdb.Change{Domain: c.Domain, Old: c.New})
	}
	in.encoder.SetExtended(mode, in)
	for _, c := range reclassified {
		in.trackOpaque(c)
	}
	in.flooder.SetExtended(mode != ownlsa.ExtendedOff)
	in.markLinkLSAsDirty()
	in.exporter.Reset()
	if mode.Calculated() != in.reader.Format {
		in.calculateFrom(mode.Calculated())
	}
}

func (in *Instance) othersExtendedLSAs() (all []lsdb.Change) {
	for store := range in.DB.Stores() {
		for entry := range store.All() {
			if key := entry.LSA.Key(); key.Type.Extended() && key.AdvRouter != in.config.RouterID {
				all = append(all, lsdb.Change{Domain: store.Domain(), New: entry.LSA})
			}
		}
	}
	return all
}

func (in *Instance) calculateFrom(format lsaview.Format) {
	in.reader.Format = format
	in.Routes.SetFormat([...]spf.Format{lsaview.Legacy: spf.FormatLegacy, lsaview.Extended: spf.FormatExtended}[format])
	in.routerLSAs = nil
	in.updateRouterLSAIndex()
	in.borrowing.dirty = in.borrowing.inUse
	if in.doNotAge.clear == nil {
		return
	}
	clear(in.doNotAge.clear)
	for store := range in.DB.Stores() {
		for entry := range store.All() {
			in.trackDCBit(lsdb.Change{Domain: store.Domain(), New: entry.LSA}, in.reader.Role(entry.LSA.Key().Type))
		}
	}
}

// Reserves reports whether the settings make an LS type the router's own that is otherwise free for the application.
func (s *Settings) Reserves(t lsa.Type) bool {
	return s.Extended != ownlsa.ExtendedOff && t.Extended() || s.SR.SRv6() && lsaview.IsLocator(t)
}
