package lsaview

import (
	"math"
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
)

// EditLinks returns a copy of a Router-LSA or an E-Router-LSA in which each link has the metric that edit returns, or is
// left out. Any other LSA is returned as it is.
func (f Format) EditLinks(l lsa.LSA, edit func(lsa.RouterLink) (metric uint16, keep bool)) lsa.LSA {
	editLink := func(link *lsa.RouterLink) (keep bool) {
		link.Metric, keep = edit(*link)
		return keep
	}
	body, _ := l.ExtendedBody()
	switch body := body.(type) {
	case *lsa.Router:
		body.Links = editEach(body.Links, editLink)
	case *lsa.ERouter:
		body.Links = editEach(body.Links, func(link *lsa.ERouterLink) bool { return editLink(&link.RouterLink) })
	default:
		return l
	}
	return withBody(l, body)
}

// EditPrefixes is [Format.EditLinks] for the prefixes of an Intra-Area-Prefix-LSA. A metric is capped at the largest
// that the format holds.
func (f Format) EditPrefixes(l lsa.LSA, edit func(Prefix) (metric uint32, keep bool)) lsa.LSA {
	body, _ := l.ExtendedBody()
	switch body := body.(type) {
	case *lsa.IntraAreaPrefix:
		body.Prefixes = editEach(body.Prefixes, func(p *lsa.AreaPrefix) bool {
			metric, keep := edit(Prefix{Prefix: p.Prefix, Options: p.Options, Metric: uint32(p.Metric)})
			p.Metric = uint16(min(metric, math.MaxUint16))
			return keep
		})
	case *lsa.EIntraAreaPrefix:
		body.Prefixes = editEach(body.Prefixes, func(p *lsa.EPrefix) bool {
			metric, keep := edit(Prefix{Prefix: p.Prefix, Options: p.Options, Metric: p.Metric})
			p.Metric = min(metric, lsa.Infinity)
			return keep
		})
	default:
		return l
	}
	return withBody(l, body)
}

func editEach[T any](items []T, edit func(*T) (keep bool)) []T {
	kept := items[:0]
	for _, item := range items {
		if edit(&item) {
			kept = append(kept, item)
		}
	}
	return kept
}

// withBody returns an LSA with l's header. Like any new LSA, it needs [lsa.LSA.In] to be read as IPv4.
func withBody(l lsa.LSA, body lsa.Body) lsa.LSA {
	edited, err := lsa.New(l.Header(), body)
	if err != nil {
		return l // the padding that its sender left out has made the largest of LSAs too long
	}
	return edited
}

// ClearFlags returns a copy of a Router-LSA or an E-Router-LSA without some flags. Any other LSA is returned as it is.
func ClearFlags(l lsa.LSA, flags lsa.RouterFlags) lsa.LSA {
	body, _ := l.ExtendedBody()
	switch body := body.(type) {
	case *lsa.Router:
		body.Flags &^= flags
	case *lsa.ERouter:
		body.Flags &^= flags
	default:
		return l
	}
	return withBody(l, body)
}

// SetForwarding returns a copy of an NSSA-LSA or an E-NSSA-LSA with another forwarding address and other prefix options. Any
// other LSA is returned as it is.
func SetForwarding(l lsa.LSA, addr netip.Addr, options lsa.PrefixOptions) lsa.LSA {
	body, _ := l.ExtendedBody()
	switch body := body.(type) {
	case *lsa.NSSA:
		body.ForwardingAddr = addr
		body.Options = options
	case *lsa.ENSSA:
		body.ForwardingAddr = addr
		body.Options = options
	default:
		return l
	}
	return withBody(l, body)
}
