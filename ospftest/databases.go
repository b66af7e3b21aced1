package ospftest

import (
	"fmt"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

func (n *Network) differentDatabases(yield func(string) bool) {
	for _, domain := range n.wideDomains() {
		floods := func(id ospfv3.AreaID) bool {
			return domain == lsdb.Area(id) || domain == lsdb.AS() && n.areaTypes[id] == ospfv3.NormalArea
		}
		m := n.areaModel(floods)
		if domain == lsdb.Area(0) {
			m.addVirtualLinks(n.virtualLinks())
		}
		wide := func(d lsdb.Domain) bool { return d == domain }
		for _, members := range m.components(n.Routers()) {
			first := members[0].holdings(wide)
			for _, r := range members[1:] {
				if line := difference(members[0].name, first, r.name, r.holdings(wide)); line != "" && !yield(line) {
					return
				}
			}
		}
	}
	for _, c := range n.circles() {
		c = slices.DeleteFunc(c, (*End).standsBy)
		on := func(e *End) []lsa.Header {
			return e.node.router.holdings(func(d lsdb.Domain) bool { return d.Scope == lsa.ScopeLink && d.InterfaceID == e.id })
		}
		for _, e := range c[1:] {
			if line := difference(c[0].node.name, on(c[0]), e.node.name, on(e)); line != "" && c.joined() && !yield(fmt.Sprintf("on %q, %s", e.link.name, line)) {
				return
			}
		}
	}
}

func (n *Network) wideDomains() []lsdb.Domain {
	domains := []lsdb.Domain{lsdb.AS(), lsdb.Area(0)}
	for _, l := range n.Links() {
		if len(l.ends) > 0 && !slices.Contains(domains, lsdb.Area(l.ends[0].Area())) {
			domains = append(domains, lsdb.Area(l.ends[0].Area()))
		}
	}
	return domains
}

func (r *Router) holdings(in func(lsdb.Domain) bool) (headers []lsa.Header) {
	for _, domain := range r.Database().Domains() {
		if in(domain) {
			for l := range r.Database().In(domain) {
				headers = append(headers, l.Header())
			}
		}
	}
	return headers
}

// same is [lsa.Compare] with a minute's slack. Ages that were just within MaxAgeDiff in one exchange are just beyond it a
// hop further, and OSPF never mends that.
func same(x, y lsa.Header) bool {
	if max(x.Age, y.Age) < lsa.MaxAge && (x.Age-y.Age).Abs() <= lsa.MaxAgeDiff+time.Minute {
		x.Age = y.Age
	}
	return x.Key() == y.Key() && lsa.Compare(x, y) == 0
}

// difference describes the first LSA that two routers disagree on.
func difference(a string, as []lsa.Header, b string, bs []lsa.Header) string {
	if slices.EqualFunc(as, bs, same) {
		return ""
	}
	describe := func(headers []lsa.Header, key lsa.Key) string {
		if at := slices.IndexFunc(headers, func(h lsa.Header) bool { return h.Key() == key }); at >= 0 {
			return fmt.Sprintf("seq %v checksum 0x%04x age %v", headers[at].Seq, headers[at].Checksum, headers[at].Age)
		}
		return "missing"
	}
	i := 0
	for i < len(as) && i < len(bs) && same(as[i], bs[i]) {
		i++
	}
	var key lsa.Key
	if i == len(as) || i < len(bs) && describe(as, bs[i].Key()) == "missing" {
		key = bs[i].Key()
	} else {
		key = as[i].Key()
	}
	return fmt.Sprintf("%v is %s at %q and %s at %q", key, describe(as, key), a, describe(bs, key), b)
}
