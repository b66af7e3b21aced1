package main

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A question is what routes is asked about one router.
type question struct {
	root    lsa.RouterID
	explain netip.Prefix
	faults  []topology.Fault
	changes bool
	asJSON  bool
}

func routes(args []string, std streams) error {
	var q question
	flags := newFlags()
	chosen := newSelection(flags)
	flags.BoolVar(&q.asJSON, "json", false, "")
	flags.BoolVar(&q.changes, "changes", false, "")
	flags.Func("fail", "", q.addFault)
	flags.Func("explain", "", func(text string) (err error) {
		q.explain, err = netip.ParsePrefix(text)
		return err
	})
	s, err := newScan(std, flags, args)
	switch {
	case err != nil:
		return err
	case q.changes && (q.faults == nil || q.explain.IsValid()):
		return usageErrorf("--changes goes with --fail, and not with --explain")
	}
	return s.withNetworks(chosen, func(networks []network) error {
		if !flags.Changed("router") && q.faults == nil && !q.explain.IsValid() {
			return s.listRouters(networks, q.asJSON)
		}
		q.root = cmp.Or(chosen.router, networks[0].owner)
		if q.root == 0 {
			return usageErrorf("--explain and --fail need --router ID")
		}
		return s.answer(q, networks[0])
	})
}

// addFault takes "ID" or "ID-ID".
func (q *question) addFault(text string) error {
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

func (s *scan) answer(q question, n network) error {
	supposed := n.Topology
	if q.faults != nil {
		var err error
		supposed, err = n.WhatIf(q.faults...)
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(supposed.Routers, func(r topology.Router) bool { return r.ID == q.root }) {
			return fmt.Errorf("router %v has no table while it is down", q.root)
		}
		if n.HasBorders() {
			s.warnf("what border routers say of other areas is taken as it is now; after a real failure they may say otherwise")
		}
	}
	if q.explain.IsValid() {
		return s.explain(q, supposed)
	}
	table, err := supposed.Routes(q.root)
	if err != nil {
		return err
	}
	if q.changes {
		return s.printChanges(q, n, table)
	}
	for route := range table.All() {
		if slices.ContainsFunc(route.NextHops, func(h spf.NextHop) bool { return h.RouterID != 0 && !h.Addr.IsValid() }) {
			s.warnf("some next hops have a Router ID and no address: the Link-LSAs of their links are missing from %s", s.name)
			break
		}
	}
	snapshot := ospfv3.Snapshot{Instances: []ospfv3.InstanceSnapshot{{Instance: n.key, Routes: table}}}
	if q.asJSON {
		return routesJSON(s.out, snapshot)
	}
	return routesText(s.out, snapshot)
}

type routerJSON struct {
	ospfv3.InstanceKey
	RouterID lsa.RouterID `json:"router-id"`
	Hostname string       `json:"hostname,omitzero"`
	Areas    []lsa.AreaID `json:"areas"`
}

func (s *scan) listRouters(networks []network, asJSON bool) error {
	var found []routerJSON
	for _, n := range networks {
		for i, r := range n.Routers {
			if i == 0 || n.Routers[i-1].ID != r.ID {
				found = append(found, routerJSON{InstanceKey: n.key, RouterID: r.ID, Hostname: r.Hostname})
			}
			found[len(found)-1].Areas = append(found[len(found)-1].Areas, r.AreaID)
		}
	}
	if asJSON {
		array := jsonArray[routerJSON]{out: s.out}
		for _, r := range found {
			array.add(r)
		}
		return array.end("")
	}
	t := newTextTable(s.out, "INSTANCE ROUTER-ID HOSTNAME AREAS")
	for _, r := range found {
		t.row(r.InstanceKey, r.RouterID, orDash(r.Hostname), strings.Trim(fmt.Sprint(r.Areas), "[]"))
	}
	return t.out.Flush()
}
