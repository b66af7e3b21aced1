package topology

import (
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A Filter says what to leave out of a topology. The zero value leaves out nothing. The LSAs that it stops are not read at
// all, so the topology's questions are answered as if they did not exist.
type Filter struct {
	// Areas are the only ones to be read, unless there are none. AS-external prefixes belong to no area.
	Areas []lsa.AreaID
	// These leave out the prefixes of some route types, with their SIDs. NSSA prefixes count as external.
	NoIntraAreaPrefixes, NoInterAreaPrefixes, NoExternalPrefixes bool
	// NoAttributes leaves out [RouterAttributes], [LinkAttributes], each [PrefixSID] and each [Locator].
	NoAttributes bool
}

// Passes reports whether the LSAs of a type in a domain are read.
func (f Filter) Passes(d lsdb.Domain, t lsa.Type) bool {
	if len(f.Areas) > 0 && d.Scope != lsa.ScopeAS && !slices.Contains(f.Areas, d.AreaID) {
		return false
	}
	switch lsaview.Either.Role(t) {
	case lsaview.IntraAreaPrefix:
		return !f.NoIntraAreaPrefixes
	case lsaview.InterAreaPrefix:
		return !f.NoInterAreaPrefixes
	case lsaview.External, lsaview.NSSA:
		return !f.NoExternalPrefixes
	}
	return !f.NoAttributes || t != lsa.TypeIntraAreaTE && !lsaview.IsLocator(t)
}
