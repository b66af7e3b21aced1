package main

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func (s *scan) explain(q question, net *topology.Topology) error {
	why, err := net.Explain(q.root, q.explain)
	if err != nil {
		return err
	}
	if q.asJSON {
		return json.NewEncoder(s.out).Encode(why)
	}
	fmt.Fprintf(s.out, "Router %v to %v: %s\n\n", q.root, q.explain.Masked(), wayOf(why.Route))
	t := newTextTable(s.out, "VERDICT WOULD-COST ADVERTISEMENT")
	for _, o := range why.Offers {
		cost := "-"
		if o.Alone.Prefix.IsValid() {
			cost = fmt.Sprint(o.Alone.Metric)
		}
		t.row(o.Verdict, cost, strings.TrimPrefix(o.Prefix.String(), fmt.Sprint("prefix ", o.Prefix.Prefix, " ")))
	}
	if err := t.out.Flush(); err != nil {
		return err
	}
	printList(s, "Hops on the shortest paths, as router/interface", why.Hops)
	var headers []fmt.Stringer
	for _, l := range why.LSAs {
		headers = append(headers, l.Header())
	}
	printList(s, "LSAs", headers)
	return nil
}

func printList[T fmt.Stringer](s *scan, heading string, items []T) {
	if len(items) > 0 {
		fmt.Fprintf(s.out, "\n%s:\n", heading)
	}
	for _, item := range items {
		fmt.Fprintf(s.out, "  %v\n", item)
	}
}

// wayOf is a route without its prefix.
func wayOf(r spf.Route) string {
	if !r.Prefix.IsValid() {
		return "no route"
	}
	return strings.TrimPrefix(r.String(), r.Prefix.String()+" ")
}

type routeChangeJSON struct {
	ospfv3.InstanceKey
	topology.RouteChange
}

func (s *scan) printChanges(q question, n network, after *spf.Table) error {
	before, err := n.Routes(q.root)
	if err != nil {
		return err
	}
	changes := topology.DiffRoutes(before, after)
	if q.asJSON {
		array := jsonArray[routeChangeJSON]{out: s.out}
		for _, c := range changes {
			array.add(routeChangeJSON{n.key, c})
		}
		return array.end("")
	}
	t := newTextTable(s.out, "PREFIX NOW THEN")
	for _, c := range changes {
		t.row(c.Prefix, wayOf(c.Old), wayOf(c.New))
	}
	return t.out.Flush()
}
