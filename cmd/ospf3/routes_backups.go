package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A backupsQuery holds the flags of routes that are about fast reroute.
type backupsQuery struct {
	spf.FastReroute
	coverage bool
}

func (q *backupsQuery) addFlags(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.Func("backups", "also compute backups by this `METHOD`: lfa or ti-lfa", func(text string) error {
		if q.Method.UnmarshalText([]byte(text)) != nil || q.Method == spf.NoRepair {
			return fmt.Errorf("it is %v or %v", spf.LFA, spf.TILFA)
		}
		return nil
	})
	flags.Func("protect", "`WHAT` backups avoid: link, the default, or also the next-hop node", func(text string) error {
		q.ProtectNode = text == "node"
		if !q.ProtectNode && text != "link" {
			return errors.New("it is link or node")
		}
		return nil
	})
	flags.BoolVar(&q.AvoidSRLGs, "avoid-srlgs", false, "have backups avoid the links that share an SRLG with the primary")
	flags.BoolVar(&q.coverage, "coverage", false, "count the routes that --backups protects, and give the reason for each other; without --router, for every router")
}

func (q *backupsQuery) check(cmd *cobra.Command) error {
	for _, name := range []string{"protect", "avoid-srlgs", "coverage"} {
		if q.Method == spf.NoRepair && cmd.Flags().Changed(name) {
			return usageErrorf("--%s goes with --backups", name)
		}
	}
	if q.Method != spf.NoRepair && (cmd.Flags().Changed("explain") || cmd.Flags().Changed("changes")) {
		return usageErrorf("--backups goes with neither --explain nor --changes")
	}
	return nil
}

type coverageJSON struct {
	ospfv3.InstanceKey
	topology.Coverage
}

// printCoverage takes the Router ID zero for all routers.
func printCoverage(s *input.Scan, q routesQuery, networks []input.Network, root lsa.RouterID) error {
	var all []coverageJSON
	for _, n := range networks {
		found, err := coverageOf(s, q, n, root)
		if err != nil {
			return err
		}
		for _, each := range found {
			all = append(all, coverageJSON{n.Key, each})
		}
	}
	if !q.asJSON {
		return coverageText(s, all)
	}
	array := output.NewArray[coverageJSON](s.Out)
	for _, each := range all {
		array.Add(each)
	}
	return array.End("")
}

func coverageOf(s *input.Scan, q routesQuery, n input.Network, root lsa.RouterID) ([]topology.Coverage, error) {
	if root != 0 {
		n.Topology = s.ViewOf(n, root)
	}
	t, err := whatIf(n, q.faults)
	if err != nil {
		return nil, err
	}
	if root == 0 {
		return t.NetworkCoverage(q.backups.FastReroute), nil
	}
	coverage, err := t.Coverage(root, q.backups.FastReroute)
	return []topology.Coverage{coverage}, err
}

func coverageText(s *input.Scan, all []coverageJSON) error {
	counts := output.NewTable(s.Out, "INSTANCE ROUTER-ID ROUTES BY-BACKUP BY-ECMP UNPROTECTED")
	routes, unprotected := 0, 0
	for _, each := range all {
		counts.Row(each.InstanceKey, each.RouterID, each.Routes, each.ByBackup, each.ByECMP, len(each.Unprotected))
		routes += each.Routes
		unprotected += len(each.Unprotected)
	}
	if err := counts.Flush(); err != nil {
		return err
	}
	fmt.Fprintf(s.Out, "\n%d of %d routes are protected.\n", routes-unprotected, routes)
	if unprotected == 0 {
		return nil
	}
	fmt.Fprintln(s.Out)
	reasons := output.NewTable(s.Out, "INSTANCE ROUTER-ID PREFIX REASON")
	for _, each := range all {
		for _, route := range each.Unprotected {
			reasons.Row(each.InstanceKey, each.RouterID, route.Prefix, route.Reason)
		}
	}
	return reasons.Flush()
}
