package lsaview

import (
	"math"

	"github.com/ospfv3/ospfv3/lsa"
)

// EditLinks returns a copy of a Router-LSA in which each link has the metric that edit returns, or is left out. Any
// other LSA is returned as it is.
func (f Format) EditLinks(l lsa.LSA, edit func(lsa.RouterLink) (metric uint16, keep bool)) lsa.LSA {
	body, _ := l.Body()
	router, ok := body.(*lsa.Router)
	if !ok {
		return l
	}
	kept := router.Links[:0]
	for _, link := range router.Links {
		if metric, keep := edit(link); keep {
			link.Metric = metric
			kept = append(kept, link)
		}
	}
	router.Links = kept
	return withBody(l, router)
}

// EditPrefixes is [Format.EditLinks] for the prefixes of an Intra-Area-Prefix-LSA. A metric is capped at the largest
// that the format holds.
func (f Format) EditPrefixes(l lsa.LSA, edit func(Prefix) (metric uint32, keep bool)) lsa.LSA {
	body, _ := l.Body()
	list, ok := body.(*lsa.IntraAreaPrefix)
	if !ok {
		return l
	}
	kept := list.Prefixes[:0]
	for _, p := range list.Prefixes {
		if metric, keep := edit(Prefix{Prefix: p.Prefix, Options: p.Options, Metric: uint32(p.Metric)}); keep {
			p.Metric = uint16(min(metric, math.MaxUint16))
			kept = append(kept, p)
		}
	}
	list.Prefixes = kept
	return withBody(l, list)
}

// withBody returns an LSA with l's header. Like any new LSA, it needs [lsa.LSA.In] to be read as IPv4.
func withBody(l lsa.LSA, body lsa.Body) lsa.LSA {
	edited, _ := lsa.New(l.Header(), body) // cannot fail: the body was decoded, and has not grown
	return edited
}
