package topology

import (
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
)

// chooseFormats picks legacy or extended LSAs for each area, as [spf.FormatAuto] does.
//
// The legacy LSAs of a dead router linger for up to an hour, and would hide an area that has migrated. So where the
// observer itself has only extended LSAs, the legacy ones that decide the format are dropped first.
func (t *Topology) chooseFormats(observer lsa.RouterID) {
	var own lsaview.Census
	for _, h := range t.lsas {
		if key := h.Key(); key.AdvRouter == observer && observer != 0 {
			own.Count(h.domain, key.Type, 1)
		}
	}
	if ofObserver := own.Formats(); !ofObserver.Equal(&lsaview.Formats{}) {
		hasExtendedExternals := slices.ContainsFunc(t.lsas, func(h scopedLSA) bool { return h.Key().Type == lsa.TypeEExternal })
		t.lsas = slices.DeleteFunc(t.lsas, func(h scopedLSA) bool {
			decides := h.Key().Type == lsa.TypeRouter || h.Key().Type == lsa.TypeExternal && hasExtendedExternals
			return decides && ofObserver.In(h.domain) == lsaview.Extended
		})
	}
	var all lsaview.Census
	for _, h := range t.lsas {
		all.Count(h.domain, h.Key().Type, 1)
	}
	t.formats = all.Formats()
}

// role is [lsaview.None] for an LSA of the format that its area is not read from.
func (t *Topology) role(h scopedLSA) lsaview.Role { return t.formats.In(h.domain).Role(h.Key().Type) }
