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
		Use:   "routes INPUT",
		Short: "Print a router's table at the end of a capture, or list the routers",
		Long: `Rebuild the LSDB from a capture, and print the routing table that one router computes from it.
Without --router, list the routers.
` + inputHelp,
		Example: `  ospf3 routes capture.pcapng
  ospf3 routes capture.pcapng --router 192.0.2.1 --instance-id 64 --json
  ospf3 routes capture.pcapng --router core-1 --at 03:12 --explain 2001:db8:5::9
  ospf3 routes capture.pcapng --router 192.0.2.1 --fail 192.0.2.2-192.0.2.3 --changes
  ospf3 routes capture.pcapng --router 192.0.2.1 --backups ti-lfa --protect node --avoid-srlgs
  ospf3 routes capture.pcapng --backups lfa --coverage`,
		Args: oneInput,
	}
	var q routesQuery
	flags := cmd.Flags()
	selection := input.NewSelection(flags)
	addJSONFlag(cmd, &q.asJSON)
	flags.Func("explain", "say why the route to this `PREFIX`, or the longest match of an address, is what it is", func(text string) (err error) {
		q.longestMatch = !strings.Contains(text, "/")
		if q.longestMatch {
			addr, err := netip.ParseAddr(text)
			q.explain = netip.PrefixFrom(addr, addr.BitLen())
			return err
		}
		q.explain, err = netip.ParsePrefix(text)
		return err
	})
	addFailFlag(cmd, &q.faults, "compute after the failure of")
	flags.BoolVar(&q.changes, "changes", false, "print only the routes that --fail changes")
	q.backups.addFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := q.backups.check(cmd); err != nil {
			return err
		}
		return routes(newScan(cmd, args[0]), selection, q)
	}
	return cmd
}

// A routesQuery holds the flags of routes.
type routesQuery struct {
	root         lsa.RouterID
	explain      netip.Prefix
	longestMatch bool // explain is an address
	faults       []string
	changes      bool
	backups      backupsQuery
	asJSON       bool
}

func routes(s *input.Scan, selection *input.Selection, q routesQuery) error {
	if q.changes && (q.faults == nil || q.explain.IsValid()) {
		return usageErrorf("--changes goes with --fail, and not with --explain")
	}
	return s.WithNetworks(selection, func(networks []input.Network) error {
		if q.backups.coverage {
			return printCoverage(s, q, networks, selection.Router)
		}
		if !selection.HasRouter() && q.faults == nil && !q.explain.IsValid() && q.backups.Method == spf.NoRepair {
			return listRouters(s, networks, q.asJSON)
		}
		q.root = cmp.Or(selection.Router, networks[0].Owner)
		if q.root == 0 {
			return usageErrorf("--explain, --fail and --backups need --router ID")
		}
		return printRoutes(s, q, networks[0])
	})
}

func printRoutes(s *input.Scan, q routesQuery, n input.Network) error {
	n.Topology = s.ViewOf(n, q.root)
	after, err := whatIf(n, q.faults)
	if err != nil {
		return err
	}
	if q.faults != nil {
		if !slices.ContainsFunc(after.Routers, func(r topology.Router) bool { return r.ID == q.root }) {
			return fmt.Errorf("router %v has no table while it is down", q.root)
		}
		if n.HasBorders() {
			s.Warnf("what ABRs say of other areas is taken as it is now; after a real failure they may say otherwise")
		}
	}
	if q.explain.IsValid() {
		return explain(s, q, after)
	}
	table, err := after.RoutesWithBackups(q.root, q.backups.FastReroute)
	if err != nil {
		return err
	}
	if q.changes {
		before, err := n.Routes(q.root)
		if err != nil {
			return err
		}
		return printChanges(s, n.Key, topology.DiffRoutes(before, table), "PREFIX NOW THEN", q.asJSON)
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

// longestMatch returns the prefix of a router's route to an address. Without a route, it is the longest that is advertised.
func longestMatch(t *topology.Topology, root lsa.RouterID, addr netip.Addr) (longest netip.Prefix, _ error) {
	table, err := t.Routes(root)
	if err != nil {
		return longest, err
	}
	if route, routed := table.Lookup(addr); routed {
		return route.Prefix, nil
	}
	for _, p := range t.Prefixes {
		if p.Prefix.Contains(addr) && p.Prefix.Bits() > longest.Bits() {
			longest = p.Prefix
		}
	}
	if !longest.IsValid() {
		return longest, fmt.Errorf("a prefix that holds %v is %w", addr, topology.ErrUnknown)
	}
	return longest, nil
}

func explain(s *input.Scan, q routesQuery, t *topology.Topology) (err error) {
	if q.longestMatch {
		q.explain, err = longestMatch(t, q.root, q.explain.Addr())
		if err != nil {
			return err
		}
	}
	why, err := t.Explain(q.root, q.explain)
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

func printChanges(s *input.Scan, instance ospfv3.InstanceKey, changes []topology.RouteChange, headings string, asJSON bool) error {
	if asJSON {
		array := output.NewArray[routeChangeJSON](s.Out)
		for _, c := range changes {
			array.Add(routeChangeJSON{instance, c})
		}
		return array.End("")
	}
	t := output.NewTable(s.Out, headings)
	for _, c := range changes {
		t.Row(c.Prefix, report.WithoutPrefix(c.Old), report.WithoutPrefix(c.New))
	}
	return t.Flush()
}
