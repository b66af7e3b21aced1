package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/report"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func newRoutesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "routes CAPTURE",
		Short: "Print a router's table at the end of a capture, or list the routers",
		Long: `Rebuild the LSDB from a capture, and print the routing table that one router computes from it.
Without --router, list the routers.
CAPTURE is a pcap or pcapng file, a saved "ospf3 show database --json", or - for standard input.`,
		Example: `  ospf3 routes capture.pcapng
  ospf3 routes capture.pcapng --router 192.0.2.1 --instance-id 64 --json
  ospf3 routes capture.pcapng --router 192.0.2.1 --explain 2001:db8:5::/64
  ospf3 routes capture.pcapng --router 192.0.2.1 --fail 192.0.2.2-192.0.2.3 --changes`,
		Args: oneInput,
	}
	var q routesQuery
	flags := cmd.Flags()
	selection := input.NewSelection(flags)
	addJSONFlag(cmd, &q.asJSON)
	flags.Func("explain", "say why the route to this `PREFIX` is what it is", func(text string) (err error) {
		q.explain, err = netip.ParsePrefix(text)
		return err
	})
	flags.Func("fail", "compute with a router down, or all links between two: `ID[-ID]`; can be repeated", q.addFault)
	flags.BoolVar(&q.changes, "changes", false, "print only the routes that --fail changes")
	cmd.RunE = func(cmd *cobra.Command, args []string) error { return routes(newScan(cmd, args[0]), selection, q) }
	return cmd
}

// A routesQuery holds the flags of routes.
type routesQuery struct {
	root    lsa.RouterID
	explain netip.Prefix
	faults  []topology.Fault
	changes bool
	asJSON  bool
}

func routes(s *input.Scan, selection *input.Selection, q routesQuery) error {
	if q.changes && (q.faults == nil || q.explain.IsValid()) {
		return usageErrorf("--changes goes with --fail, and not with --explain")
	}
	return s.WithNetworks(selection, func(networks []input.Network) error {
		if !selection.HasRouter() && q.faults == nil && !q.explain.IsValid() {
			return listRouters(s, networks, q.asJSON)
		}
		q.root = cmp.Or(selection.Router, networks[0].Owner)
		if q.root == 0 {
			return usageErrorf("--explain and --fail need --router ID")
		}
		return printRoutes(s, q, networks[0])
	})
}

// addFault takes "ID" or "ID-ID".
func (q *routesQuery) addFault(text string) error {
	first, second, isLink := strings.Cut(text, "-")
	a, err := lsa.ParseRouterID(first)
	fault := topology.RouterDown(a)
	if isLink && err == nil {
		var b lsa.RouterID
		b, err = lsa.ParseRouterID(second)
		fault = topology.LinksDown(a, b)
	}
	q.faults = append(q.faults, fault)
	return err
}

func printRoutes(s *input.Scan, q routesQuery, n input.Network) error {
	whatIf := n.Topology
	if q.faults != nil {
		var err error
		whatIf, err = n.WhatIf(q.faults...)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(whatIf.Routers, func(r topology.Router) bool { return r.ID == q.root }) {
			return fmt.Errorf("router %v has no table while it is down", q.root)
		}
		if n.HasBorders() {
			s.Warnf("what ABRs say of other areas is taken as it is now; after a real failure they may say otherwise")
		}
	}
	if q.explain.IsValid() {
		return explain(s, q, whatIf)
	}
	table, err := whatIf.Routes(q.root)
	if err != nil {
		return err
	}
	if q.changes {
		return printChanges(s, q, n, table)
	}
	for route := range table.All() {
		if slices.ContainsFunc(route.NextHops, func(h spf.NextHop) bool { return h.RouterID != 0 && !h.Addr.IsValid() }) {
			s.Warnf("some next hops have a Router ID and no address: the Link-LSAs of their links are missing from %s", s.Name)
			break
		}
	}
	state := report.State{Snapshot: ospfv3.Snapshot{Instances: []ospfv3.InstanceSnapshot{{Instance: n.Key, Routes: table}}}}
	if q.asJSON {
		return report.RoutesJSON(s.Out, state)
	}
	return report.RoutesText(s.Out, state)
}

type routerJSON struct {
	ospfv3.InstanceKey
	RouterID lsa.RouterID `json:"router-id"`
	Hostname string       `json:"hostname,omitzero"`
	Areas    []lsa.AreaID `json:"areas"`
}

func listRouters(s *input.Scan, networks []input.Network, asJSON bool) error {
	var found []routerJSON
	for _, n := range networks {
		for i, r := range n.Routers {
			if i == 0 || n.Routers[i-1].ID != r.ID {
				found = append(found, routerJSON{InstanceKey: n.Key, RouterID: r.ID, Hostname: r.Hostname})
			}
			found[len(found)-1].Areas = append(found[len(found)-1].Areas, r.AreaID)
		}
	}
	if asJSON {
		array := output.NewArray[routerJSON](s.Out)
		for _, r := range found {
			array.Add(r)
		}
		return array.End("")
	}
	t := output.NewTable(s.Out, "INSTANCE ROUTER-ID HOSTNAME AREAS")
	for _, r := range found {
		t.Row(r.InstanceKey, r.RouterID, output.OrDash(r.Hostname), strings.Trim(fmt.Sprint(r.Areas), "[]"))
	}
	return t.Flush()
}

func explain(s *input.Scan, q routesQuery, whatIf *topology.Topology) error {
	why, err := whatIf.Explain(q.root, q.explain)
	if err != nil {
		return err
	}
	if q.asJSON {
		return json.NewEncoder(s.Out).Encode(why)
	}
	return report.ExplanationText(s.Out, q.root, q.explain, why)
}

type routeChangeJSON struct {
	ospfv3.InstanceKey
	topology.RouteChange
}

func printChanges(s *input.Scan, q routesQuery, n input.Network, after *spf.Table) error {
	before, err := n.Routes(q.root)
	if err != nil {
		return err
	}
	changes := topology.DiffRoutes(before, after)
	if q.asJSON {
		array := output.NewArray[routeChangeJSON](s.Out)
		for _, c := range changes {
			array.Add(routeChangeJSON{n.Key, c})
		}
		return array.End("")
	}
	t := output.NewTable(s.Out, "PREFIX NOW THEN")
	for _, c := range changes {
		t.Row(c.Prefix, report.WithoutPrefix(c.Old), report.WithoutPrefix(c.New))
	}
	return t.Flush()
}
