package report

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

type explanation struct {
	ospfv3.InstanceKey
	Prefix netip.Prefix         `json:"prefix"`
	Why    topology.Explanation `json:"explanation"`
}

// explanations has one for each instance of the destination's family. An address stands for its longest match.
func (s State) explanations() (all []explanation, _ error) {
	q := s.query
	addr := cmp.Or(q.prefix.Addr(), q.addr).WithZone("")
	for _, in := range s.Instances {
		if !in.Instance.Family.Holds(addr) {
			continue
		}
		match, _ := q.lookUp(in.Routes)
		prefix := cmp.Or(q.prefix.Masked(), match.Prefix, netip.PrefixFrom(addr, addr.BitLen()))
		network, err := s.Topology(in.Instance)
		if err != nil {
			return nil, err
		}
		why, err := network.Explain(s.RouterID, prefix)
		if err != nil {
			return nil, fmt.Errorf("instance %v: %w", in.Instance, err)
		}
		all = append(all, explanation{in.Instance, prefix, why})
	}
	if all == nil {
		return nil, fmt.Errorf("no instance is of the family of %v", addr)
	}
	return all, nil
}

func explainJSON(w io.Writer, s State) error {
	all, err := s.explanations()
	if err != nil {
		return err
	}
	return writeArray(w, slices.Values(all))
}

func explainText(w io.Writer, s State) error {
	all, err := s.explanations()
	if err != nil {
		return err
	}
	for n, e := range all {
		if n > 0 {
			fmt.Fprintln(w)
		}
		fmt.Fprintf(w, "Instance %v\n", e.InstanceKey)
		if err := ExplanationText(w, s.RouterID, e.Prefix, e.Why); err != nil {
			return err
		}
	}
	return nil
}

// ExplanationText writes why a router's route to a prefix is what it is.
func ExplanationText(w io.Writer, root lsa.RouterID, prefix netip.Prefix, why topology.Explanation) error {
	fmt.Fprintf(w, "Router %v to %v: %s\n\n", root, prefix.Masked(), output.Printable(WithoutPrefix(why.Route)))
	t := output.NewTable(w, "VERDICT WOULD-COST ADVERTISEMENT")
	for _, o := range why.Offers {
		cost := "-"
		if o.Alone.Prefix.IsValid() {
			cost = fmt.Sprint(o.Alone.Metric)
		}
		advertisement := strings.TrimPrefix(o.Prefix.String(), fmt.Sprint("prefix ", o.Prefix.Prefix, " "))
		if o.Locator.Prefix.IsValid() {
			advertisement = o.Locator.String()
		}
		t.Row(o.Verdict, cost, advertisement)
	}
	if err := t.Flush(); err != nil {
		return err
	}
	printList(w, "Prefix-SIDs", why.SIDs)
	printList(w, "Conflicts", why.SIDConflicts)
	printList(w, "Hops on the shortest paths, as router/interface", why.Hops)
	var headers []fmt.Stringer
	for _, l := range why.LSAs {
		headers = append(headers, l.Header())
	}
	printList(w, "LSAs", headers)
	return nil
}

func printList[T fmt.Stringer](w io.Writer, heading string, items []T) {
	if len(items) > 0 {
		fmt.Fprintf(w, "\n%s:\n", heading)
	}
	for _, item := range items {
		fmt.Fprintf(w, "  %s\n", output.Printable(item.String()))
	}
}

// WithoutPrefix formats a route without its prefix.
func WithoutPrefix(r spf.Route) string {
	if !r.Prefix.IsValid() {
		return "no route"
	}
	return strings.TrimPrefix(r.String(), r.Prefix.String()+" ")
}
