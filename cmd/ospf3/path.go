package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/big"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func newPathCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "path INPUT FROM TO",
		Short: "Find the best path between two routers under constraints, or the cheapest disjoint pair",
		Long: `Print the best path from one router to another, with the labels and SRv6 SIDs that hold a packet to it. If there is none,
say which constraint rules it out, and exit with status 1.
` + inputHelp,
		Example: `  ospf3 path db.json core-1 edge-7
  ospf3 path db.json core-1 edge-7 --metric delay --min-bandwidth 10G --exclude-groups 0x21 --count 3
  ospf3 path db.json core-1 edge-7 --include-any-group 6 --include-all-groups 1 --exclude-srlg 77
  ospf3 path db.json core-1 edge-7 --exclude-router core-2 --fail core-3-core-4 --instance-id 64
  ospf3 path capture.pcapng 192.0.2.1 192.0.2.4 --at 03:12 --disjoint node --json`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) < 3 {
				return usageErrorf("an input and two routers are required")
			}
			return noArgs(cmd, args[3:])
		},
	}
	var q pathQuery
	flags := cmd.Flags()
	selection := input.NewInstanceSelection(flags)
	selection.AddAtFlag()
	flags.TextVar(&q.options.Metric, "metric", topology.MetricIGP, "the `METRIC` to be shortest in: igp, te or delay")
	completeFlag(cmd, "metric", "igp", "te", "delay")
	flags.Func("min-bandwidth", "take only links with this many `BITS` per second, such as 2500000 or 10G", q.setBandwidth)
	flags.Func("exclude-groups", "take no link in any admin group of this `MASK`, such as 0x21", groupsFlag(&q.options.ExcludeGroups))
	flags.Func("include-any-group", "take only links in one of the admin groups of this `MASK`", groupsFlag(&q.options.IncludeAnyGroup))
	flags.Func("include-all-groups", "take only links in all admin groups of this `MASK`", groupsFlag(&q.options.IncludeAllGroups))
	flags.Func("exclude-srlg", "take no link in this `SRLG`; can be repeated", q.addSRLG)
	flags.StringArrayVar(&q.excludedRouters, "exclude-router", nil, "do not pass this `ROUTER`; can be repeated")
	addFailFlag(cmd, &q.faults, "search after the failure of")
	flags.IntVar(&q.count, "count", 1, "print the `N` best paths")
	flags.Func("disjoint", "print the cheapest two paths that share no `PART`: link, node, srlg or node+srlg", q.setDisjointness)
	completeFlag(cmd, "disjoint", "link", "node", "srlg", "node+srlg")
	addJSONFlag(cmd, &q.asJSON)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if q.count < 1 || q.count > 1 && q.disjointness != nil {
			return usageErrorf("--count must be at least 1, and does not go with --disjoint")
		}
		s := newScan(cmd, args[0])
		return s.WithNetwork(selection, func(n input.Network) error { return q.print(s, n, args[1], args[2]) })
	}
	return cmd
}

// A pathQuery holds the flags of path.
type pathQuery struct {
	options         topology.PathOptions
	excludedRouters []string
	faults          []string
	count           int
	disjointness    *topology.Disjointness // nil for single paths
	asJSON          bool
}

func (q *pathQuery) setBandwidth(text string) error {
	bits, err := strconv.ParseFloat(strings.NewReplacer("k", "e3", "M", "e6", "G", "e9", "T", "e12").Replace(text), 64)
	if err != nil || !(bits >= 0 && bits <= math.MaxFloat32) {
		return errors.New("it takes bits per second, with or without one of k, M, G and T")
	}
	q.options.MinBandwidth = lsa.Bandwidth(bits / 8)
	return nil
}

// groupsFlag reads a mask of any length, since extended admin groups have no limit (RFC 7308).
func groupsFlag(groups *[]uint32) func(string) error {
	return func(text string) error {
		mask, isNumber := new(big.Int).SetString(text, 0)
		if !isNumber || mask.Sign() < 0 {
			return errors.New("it takes a number whose lowest bit is group 0, such as 33 or 0x21")
		}
		for group := range mask.BitLen() {
			if mask.Bit(group) == 1 {
				*groups = append(*groups, uint32(group))
			}
		}
		return nil
	}
}

func (q *pathQuery) addSRLG(text string) error {
	id, err := strconv.ParseUint(text, 10, 32)
	if err != nil {
		return errors.New("it takes a number of 32 bits")
	}
	q.options.ExcludeSRLGs = append(q.options.ExcludeSRLGs, uint32(id))
	return nil
}

func (q *pathQuery) setDisjointness(text string) error {
	q.disjointness = new(topology.Disjointness)
	return q.disjointness.UnmarshalText([]byte(text))
}

type pathJSON struct {
	ospfv3.InstanceKey
	Metric   topology.Metric `json:"metric"`
	Cost     int64           `json:"cost"` // in that metric; a delay in microseconds, as on the wire
	IGPCost  uint32          `json:"igp-cost"`
	Routers  []lsa.RouterID  `json:"routers"`
	Hops     topology.Path   `json:"hops"`
	Labels   []lsa.Label     `json:"labels,omitempty"`
	Segments []netip.Addr    `json:"segments,omitempty"`
}

func (q *pathQuery) print(s *input.Scan, n input.Network, fromName, toName string) error {
	var ids []lsa.RouterID
	for _, name := range append([]string{fromName, toName}, q.excludedRouters...) {
		id, err := n.RouterID(name)
		if err != nil {
			return err
		}
		ids = append(ids, id)
	}
	from, to := ids[0], ids[1]
	q.options.ExcludeRouters = ids[2:]
	t, err := whatIf(n, q.faults)
	if err != nil {
		return err
	}
	paths, err := q.find(s, t, from, to)
	if err != nil {
		return err
	}
	for _, p := range paths {
		described := q.describe(s, t, p)
		described.InstanceKey = n.Key
		described.Routers = []lsa.RouterID{from}
		for _, h := range p.Path {
			described.Routers = append(described.Routers, h.To.RouterID)
		}
		if !q.asJSON {
			writePathText(s, n, described)
		} else if err := json.NewEncoder(s.Out).Encode(described); err != nil {
			return err
		}
	}
	return nil
}

func (q *pathQuery) find(s *input.Scan, t *topology.Topology, from, to lsa.RouterID) ([]topology.WeightedPath, error) {
	if q.disjointness == nil {
		return t.BestPaths(from, to, q.count, q.options)
	}
	pair, err := t.DisjointPair(from, to, *q.disjointness, q.options)
	if pair.Unproven {
		s.Warnf("the search reached its limit, so there may be a cheaper pair")
	}
	return pair.Paths[:], err
}

// describe warns of a segment list that cannot be made, if the network has that kind of Segment Routing at all.
func (q *pathQuery) describe(s *input.Scan, t *topology.Topology, p topology.WeightedPath) pathJSON {
	described := pathJSON{Metric: q.options.Metric, Cost: p.Weight, IGPCost: p.Path.Cost(), Hops: p.Path}
	if described.Metric == topology.MetricDelay {
		described.Cost = time.Duration(p.Weight).Microseconds()
	}
	var err error
	described.Labels, err = t.Labels(p.Path)
	if err != nil && len(t.PrefixSIDs) > 0 {
		s.Warnf("SR-MPLS: %v", err)
	}
	described.Segments, err = t.SRv6Segments(p.Path)
	if err != nil && len(t.Locators) > 0 {
		s.Warnf("SRv6: %v", err)
	}
	return described
}

func writePathText(s *input.Scan, n input.Network, p pathJSON) {
	length := fmt.Sprint("cost ", p.IGPCost)
	switch p.Metric {
	case topology.MetricTE:
		length = fmt.Sprintf("TE metric %d, %s", p.Cost, length)
	case topology.MetricDelay:
		length = fmt.Sprintf("delay %v, %s", time.Duration(p.Cost)*time.Microsecond, length)
	}
	var routers []string
	for _, h := range p.Hops {
		routers = append(routers, fmt.Sprintf("%s/%d", n.Label(h.From.RouterID), h.From.InterfaceID))
	}
	routers = append(routers, n.Label(p.Routers[len(p.Hops)]))
	fmt.Fprintf(s.Out, "%s: %s\n", length, output.Printable(strings.Join(routers, " > ")))
	if len(p.Labels) > 0 {
		fmt.Fprintln(s.Out, "    labels", p.Labels)
	}
	if len(p.Segments) > 0 {
		fmt.Fprintln(s.Out, "    segments", p.Segments)
	}
}
