package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/yamldoc"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/packet"
)

// Comparing each rule of a list with those before it is quadratic, so only this many are compared with.
const maxShadowingRules = 1000

// A review collects what is valid in a file and surely wrong.
type review struct {
	doc         *yamldoc.Document
	now         time.Time
	ourProtocol fib.Protocol
	warnings    []string
}

func (f *file) review(doc *yamldoc.Document, now time.Time) []string {
	r := &review{doc: doc, now: now, ourProtocol: fib.Protocol(cmp.Or(f.Kernel.Protocol, fib.DefaultProtocol))}
	for n, in := range f.Instances {
		r.instance(fmt.Sprintf("instances[%d]", n), in)
	}
	return r.warnings
}

func (r *review) warnf(path, format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf("%s: %s: %s", r.doc.Position(path), path, fmt.Sprintf(format, args...)))
}

func (r *review) instance(path string, in instance) {
	hasBackbone := slices.ContainsFunc(in.Areas, func(a area) bool { return a.ID == 0 || len(a.VirtualLinks) > 0 })
	if len(in.Areas) > 1 && !hasBackbone && in.Role == ospfv3.Forwarder && !in.AlternativeBorder {
		r.warnf(path+".areas", "none is the backbone and none has a virtual link, so no routes reach this router from a third area")
	}
	if in.DefaultRoute.Always && !in.DefaultRoute.Originate {
		r.warnf(path+".default-route.always", "it has no effect without originate: true")
	}
	for n, each := range in.Redistribute {
		rule := fmt.Sprintf("%s.redistribute[%d]", path, n)
		takesAll := func(earlier redistribute) bool { return earlier.Source == each.Source && len(earlier.Prefixes) == 0 }
		if each.Source.Protocol == r.ourProtocol {
			r.warnf(rule+".source", "%v marks this router's own routes, which are never redistributed", each.Source)
		} else if slices.ContainsFunc(in.Redistribute[:min(n, maxShadowingRules)], takesAll) {
			r.warnf(rule, "an earlier entry takes all routes of %v, so this one never applies", each.Source)
		}
		r.prefixRules(rule+".prefixes", each.Prefixes)
	}
	r.prefixRules(path+".kernel-filter", in.KernelFilter)
	for n, a := range in.Areas {
		r.area(fmt.Sprintf("%s.areas[%d]", path, n), a, len(in.Areas) == 1 && len(a.VirtualLinks) == 0)
	}
}

func (r *review) area(path string, a area, isOnlyArea bool) {
	forABR := func(key string, items int) {
		if isOnlyArea && items > 0 {
			r.warnf(path+"."+key, "it has an effect in an ABR only, and the instance has one area")
		}
	}
	forABR("ranges", len(a.Ranges))
	forABR("import", len(a.Import))
	forABR("export", len(a.Export))
	r.prefixRules(path+".import", a.Import)
	r.prefixRules(path+".export", a.Export)
	for n, i := range a.Interfaces {
		r.keys(fmt.Sprintf("%s.interfaces[%d].keys", path, n), i.Keys)
	}
	for n, l := range a.VirtualLinks {
		r.keys(fmt.Sprintf("%s.virtual-links[%d].keys", path, n), l.Keys)
	}
}

func (r *review) keys(path string, keys []key) {
	validNow := func(from, until time.Time) bool {
		return !r.now.Before(from) && (until.IsZero() || r.now.Before(until))
	}
	switch {
	case len(keys) == 0:
	case slices.ContainsFunc(keys, key.isPlaceholder):
		r.warnf(path, "%v stands for a secret that was left out when a configuration was printed", packet.Secret{})
	case !slices.ContainsFunc(keys, func(k key) bool { return k.SendUntil.IsZero() || r.now.Before(k.SendUntil) }):
		r.warnf(path, "every key has expired, so the interface sends nothing")
	case !slices.ContainsFunc(keys, func(k key) bool { return validNow(k.SendFrom, k.SendUntil) }):
		r.warnf(path, "no key is valid for sending yet, so the interface sends nothing")
	case !slices.ContainsFunc(keys, func(k key) bool { return validNow(k.AcceptFrom, k.AcceptUntil) }):
		r.warnf(path, "each key has expired or is not yet valid for accepting, so the interface accepts nothing")
	}
}

func (r *review) prefixRules(path string, rules prefixRules) {
	if len(rules) > 0 && !slices.ContainsFunc(rules, func(rule prefixRule) bool { return !rule.Deny }) && !deniesAll(rules) {
		r.warnf(path, "no rule permits anything, and what no rule matches is denied")
	}
	for n, rule := range rules {
		if at := slices.IndexFunc(rules[:min(n, maxShadowingRules)], rule.isCoveredBy); at >= 0 {
			r.warnf(fmt.Sprintf("%s[%d]", path, n), "it never applies, since rule [%d] matches all that it does", at)
		}
	}
}

// deniesAll reports whether a list says in so many words that nothing is to pass.
func deniesAll(rules prefixRules) bool {
	all := prefixRule{Prefix: netip.PrefixFrom(rules[0].Prefix.Addr(), 0).Masked(), LE: uint8(rules[0].Prefix.Addr().BitLen())}
	return slices.ContainsFunc(rules, all.isCoveredBy)
}

// isCoveredBy reports whether another rule matches the shortest and the longest prefix that p does, and so all of them.
func (p prefixRule) isCoveredBy(other prefixRule) bool {
	other.Deny = false
	matches := prefixRules{other}.convert().Permits
	shortest := max(p.Prefix.Bits(), int(p.GE))
	longest := shortest
	if p.GE != 0 || p.LE != 0 {
		longest = cmp.Or(int(p.LE), p.Prefix.Addr().BitLen())
	}
	return other.Prefix.Bits() <= p.Prefix.Bits() &&
		matches(netip.PrefixFrom(p.Prefix.Addr(), shortest)) && matches(netip.PrefixFrom(p.Prefix.Addr(), longest))
}
