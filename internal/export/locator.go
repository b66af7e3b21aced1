package export

import (
	"net/netip"
	"reflect"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// This file has the SRv6 Locator LSAs (RFC 9513 §7). Each goes with the LSA that has the locator as a plain prefix, so
// ranges, filters and area types apply to both alike.

// SetLocators takes our own locators, whose prefixes must be among the internals. Nil turns SRv6 off.
func (e *Exporter) SetLocators(own map[netip.Prefix]lsa.Locator) {
	if !reflect.DeepEqual(own, e.locators) {
		e.locators = own
		e.hadLocators = true
		e.allChanged = true
	}
}

// areaLocatorLSA returns the LSA that goes with our own prefix or with a summary, or nil.
func (e *Exporter) areaLocatorLSA(prefix netip.Prefix, intraArea, summary lsa.Body) lsa.Body {
	if own, ok := e.locators[prefix]; ok && intraArea != nil {
		return &lsa.SRv6Locator{Scope: lsa.ScopeArea, Locators: []lsa.Locator{own}}
	}
	plain, summarized := summary.(*lsa.InterAreaPrefix)
	if !summarized {
		return nil
	}
	locator, ok := e.Routes.Locator(prefix)
	if !ok || locator.RouteType != lsa.LocatorIntraArea && locator.RouteType != lsa.LocatorInterArea {
		return nil
	}
	locator.RouteType = lsa.LocatorInterArea
	locator.Metric = plain.Metric
	return &lsa.SRv6Locator{Scope: lsa.ScopeArea, Locators: []lsa.Locator{locator}}
}

// asLocatorLSA returns the LSA that goes with the translation of an NSSA-LSA, or nil.
func (e *Exporter) asLocatorLSA(prefix netip.Prefix, external lsa.Body) lsa.Body {
	route, _ := e.Routes.Route(prefix)
	if external == nil || route.Type != spf.NSSA1 && route.Type != spf.NSSA2 {
		return nil
	}
	locator, ok := e.Routes.Locator(prefix)
	if !ok {
		return nil
	}
	locator.RouteType = lsa.LocatorExternal1
	if route.Type == spf.NSSA2 {
		locator.RouteType = lsa.LocatorExternal2
	}
	locator.Options &^= lsa.PrefixP
	return &lsa.SRv6Locator{Scope: lsa.ScopeAS, Locators: []lsa.Locator{locator}}
}
