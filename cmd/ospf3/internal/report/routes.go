package report

import (
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/spf"
)

var routesTopic = Topic{
	Name:     "routes",
	Aliases:  []string{"route"},
	Summary:  "List the routing table",
	Argument: "[PREFIX|ADDRESS]",
	Examples: []string{
		"2001:db8:5::1 --detail", "--explain 2001:db8:5::/64", "--type external-2 --adv-router 192.0.2.2", "--interface eth0 --area 0 --family ipv6-unicast",
	},
	options: []option{routeTypeOption, advRouterOption, areaOption, interfaceOption, familyOption, detailOption, explainOption},
	text:    RoutesText,
	json:    RoutesJSON,
}

// lookUp returns the route to the query's prefix, or the longest match for its address.
func (q Query) lookUp(table *spf.Table) (ospfv3.Route, bool) {
	if q.prefix.IsValid() {
		return table.Get(q.prefix.Masked())
	}
	return table.Lookup(q.addr.WithZone(""))
}

// routes yields those of an instance that the query lets pass.
func (s State) routes(in ospfv3.InstanceSnapshot) iter.Seq[ospfv3.Route] {
	q, isRouter := s.query, s.query.routerMatcher(in)
	passes := func(r ospfv3.Route) bool {
		external := r.Type == spf.External1 || r.Type == spf.External2 // and so of no area
		onLink := q.link == "" || slices.ContainsFunc(r.NextHops, func(h ospfv3.NextHop) bool { return h.Interface == q.link })
		return (q.routeType == 0 || q.routeType == r.Type) && (q.area == nil || !external) && q.inArea(r.AreaID) && onLink && isRouter(r.AdvRouter)
	}
	return func(yield func(ospfv3.Route) bool) {
		if q.hasDestination() {
			if r, found := q.lookUp(in.Routes); found && passes(r) {
				yield(r)
			}
			return
		}
		for r := range in.Routes.All() {
			if passes(r) && !yield(r) {
				return
			}
		}
	}
}

// RoutesText writes the routing tables for people.
func RoutesText(w io.Writer, s State) error {
	switch {
	case s.query.explain:
		return explainText(w, s)
	case s.query.detail:
		return writeDetail(w, s.routeObjects, nil)
	}
	t := output.NewTable(w, "INSTANCE PREFIX TYPE METRIC NEXT-HOPS")
	for _, in := range s.Instances {
		for r := range s.routes(in) {
			hops := cmp.Or(nextHopsText(r.NextHops, r.Backups), "attached")
			if r.Discard {
				hops = "discard"
			}
			metric := fmt.Sprint(r.Metric)
			if r.Type == spf.External2 || r.Type == spf.NSSA2 {
				metric = fmt.Sprintf("%d (type 2: %d)", r.Metric, r.Type2Metric)
			}
			t.Row(in.Instance, r.Prefix, r.Type, metric, hops)
		}
	}
	return t.Flush()
}

func nextHopsText(hops []ospfv3.NextHop, backups []spf.Backup) string {
	if len(backups) == 0 {
		return commaSeparated(hops)
	}
	return commaSeparated(hops) + "; backup " + commaSeparated(backups)
}

func commaSeparated[T fmt.Stringer](items []T) string {
	texts := make([]string, len(items))
	for i, each := range items {
		texts[i] = each.String()
	}
	return strings.Join(texts, ", ")
}

type routeJSON struct {
	ospfv3.InstanceKey
	ospfv3.Route
}

// RoutesJSON writes the routing tables as one array.
func RoutesJSON(w io.Writer, s State) error {
	if s.query.explain {
		return explainJSON(w, s)
	}
	return writeArray(w, s.routeObjects)
}

func (s State) routeObjects(yield func(routeJSON) bool) {
	for _, in := range s.Instances {
		for r := range s.routes(in) {
			if r.NextHops == nil { // a capture need not show which link a router's own prefix is on
				r.NextHops = []ospfv3.NextHop{}
			}
			if !yield(routeJSON{in.Instance, r}) {
				return
			}
		}
	}
}
