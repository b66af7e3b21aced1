package ospftest

import (
	"fmt"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

func (n *Network) differentLSDBs(yield func(string) bool) {
	compare := comparer{contentsOnly: n.reducesFlooding()}
	whole := n.linkModel(everyRouter, everyLink)
	for _, domain := range n.areaAndASDomains() {
		floods := func(id ospfv3.AreaID) bool {
			return domain == lsdb.Area(id) || domain == lsdb.AS() && n.areaTypes[id] == ospfv3.NormalArea
		}
		m := newAreaModel(whole.linkGroups, floods)
		if domain == lsdb.Area(0) {
			m.addVirtualLinks(whole.virtual)
		}
		for _, s := range m.spanningEdges(n.Routers()) {
			if line := compare.difference(scopedLSDB{s.from.router, domain}, scopedLSDB{s.to.router, domain}); line != "" && !yield(line) {
				return
			}
		}
	}
	for _, c := range n.linkGroups() {
		c = slices.DeleteFunc(c, (*End).isStandby)
		on := func(e *End) scopedLSDB { return scopedLSDB{e.node.router, lsdb.Link(e.Area(), e.id)} }
		for _, e := range c[1:] {
			if line := compare.difference(on(c[0]), on(e)); line != "" && c.formsAdjacencies() && !yield(fmt.Sprintf("on %q, %s", e.link.name, line)) {
				return
			}
		}
	}
}

func (n *Network) areaAndASDomains() []lsdb.Domain {
	domains := []lsdb.Domain{lsdb.AS(), lsdb.Area(0)}
	for _, l := range n.Links() {
		if len(l.ends) > 0 && !slices.Contains(domains, lsdb.Area(l.ends[0].Area())) {
			domains = append(domains, lsdb.Area(l.ends[0].Area()))
		}
	}
	return domains
}

// A scopedLSDB is what one router has in one domain.
type scopedLSDB struct {
	*Router
	domain lsdb.Domain
}

// appendHeaders returns what tells the instances of the LSAs apart. Where refreshes are not flooded, routers hold different
// instances with the same contents (RFC 1793 §3.3), so it is the contents alone.
func (h scopedLSDB) appendHeaders(headers []lsa.Header, contentsOnly bool) []lsa.Header {
	for l := range h.Database().In(h.domain) {
		if contentsOnly && l.Live() {
			l = l.WithSeq(lsa.InitialSeq)
		}
		headers = append(headers, l.Header())
	}
	return headers
}

func (n *Network) reducesFlooding() bool {
	return slices.ContainsFunc(n.Routers(), func(r *Router) bool { return r.hasReducedFlooding })
}

// sameInstance is [lsa.Compare] for two routers on one link. Each adjacency lets ages differ by MaxAgeDiff and the time in
// transit, which OSPF never repairs (RFC 2328 §13.1), and there may be two: to the Designated Router and from it.
func sameInstance(x, y lsa.Header) bool {
	if max(x.Age, y.Age) < lsa.MaxAge && (x.Age-y.Age).Abs() <= 2*lsa.MaxAgeDiff+time.Minute {
		x.Age = y.Age
	}
	return x.Key() == y.Key() && lsa.Compare(x, y) == 0
}

// A comparer compares LSDBs, and reuses its buffers.
type comparer struct {
	contentsOnly bool
	as, bs       []lsa.Header
}

// difference describes the first LSA that two routers disagree on.
func (c *comparer) difference(a, b scopedLSDB) string {
	c.as = a.appendHeaders(c.as[:0], c.contentsOnly)
	c.bs = b.appendHeaders(c.bs[:0], c.contentsOnly)
	as, bs := c.as, c.bs
	if slices.EqualFunc(as, bs, sameInstance) {
		return ""
	}
	describe := func(headers []lsa.Header, key lsa.Key) string {
		if at := slices.IndexFunc(headers, func(h lsa.Header) bool { return h.Key() == key }); at >= 0 {
			return fmt.Sprintf("seq %v checksum 0x%04x age %v", headers[at].Seq, headers[at].Checksum, headers[at].Age)
		}
		return "missing"
	}
	i := 0
	for i < len(as) && i < len(bs) && sameInstance(as[i], bs[i]) {
		i++
	}
	var key lsa.Key
	if i == len(as) || i < len(bs) && describe(as, bs[i].Key()) == "missing" {
		key = bs[i].Key()
	} else {
		key = as[i].Key()
	}
	return fmt.Sprintf("%v is %s at %q and %s at %q", key, describe(as, key), a.name, describe(bs, key), b.name)
}
