package lsaview

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// Information is what a router says it can do, in all its Router Information LSAs together.
type Information struct {
	Capabilities lsa.Capabilities
	SR           lsa.SRCapabilities // without a block that is not valid
}

// RouterInformation collects the [Information] of routers.
type RouterInformation map[lsa.RouterID][]informationLSA

type informationLSA struct {
	domain lsdb.Domain
	id     lsa.ID
	Information
}

func (a informationLSA) compare(b informationLSA) int {
	return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.domain.Scope, b.domain.Scope), cmp.Compare(a.domain.AreaID, b.domain.AreaID))
}

// Set takes the present instance of an LSA, which may be the zero LSA, and reports whether anything has changed. It
// passes over all but Router Information of area or AS scope.
func (r RouterInformation) Set(d lsdb.Domain, key lsa.Key, l lsa.LSA) (changed bool) {
	if key.Type != lsa.TypeAreaInformation && key.Type != lsa.TypeASInformation {
		return false
	}
	next := informationLSA{domain: d, id: key.ID, Information: readInformation(l)}
	list := r[key.AdvRouter]
	at, found := slices.BinarySearchFunc(list, next, informationLSA.compare)
	var before Information
	if found {
		before = list[at].Information
		list = slices.Delete(list, at, at+1)
	}
	if l.Live() {
		list = slices.Insert(list, at, next)
	}
	r[key.AdvRouter] = list
	if len(list) == 0 {
		delete(r, key.AdvRouter)
	}
	return found != l.Live() || !reflect.DeepEqual(before, next.Information)
}

func readInformation(l lsa.LSA) Information {
	body, _ := l.Body()
	information, ok := body.(*lsa.RouterInformation)
	if !ok || !l.Live() {
		return Information{}
	}
	sr, _ := information.SR() // a malformed one says nothing
	if !sr.SRGB.Valid() {
		sr.SRGB = nil
	}
	if !sr.SRLB.Valid() {
		sr.SRLB = nil
	}
	return Information{information.Capabilities, sr}
}

// Get takes each item from the LSA in the area with the lowest Link State ID that has it, or else from one elsewhere
// (RFC 8665 §3.1, RFC 9513 §2). The slices are shared.
func (r RouterInformation) Get(area lsa.AreaID, router lsa.RouterID) (merged Information) {
	for _, inArea := range [...]bool{true, false} {
		for i := range r[router] {
			if each := &r[router][i]; (each.domain == lsdb.Area(area)) == inArea {
				merged.fillFrom(&each.Information)
			}
		}
	}
	return merged
}

func (i *Information) fillFrom(other *Information) {
	i.Capabilities = cmp.Or(i.Capabilities, other.Capabilities)
	fill(&i.SR.Algorithms, other.SR.Algorithms)
	fill(&i.SR.SRGB, other.SR.SRGB)
	fill(&i.SR.SRLB, other.SR.SRLB)
	fill(&i.SR.MSDs, other.SR.MSDs)
	fill(&i.SR.Definitions, other.SR.Definitions)
	if !i.SR.SRv6 {
		i.SR.SRv6 = other.SR.SRv6
		i.SR.SRv6Flags = other.SR.SRv6Flags
	}
}

func fill[S ~[]E, E any](list *S, other S) {
	if len(*list) == 0 {
		*list = other
	}
}
