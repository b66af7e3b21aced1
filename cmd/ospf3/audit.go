package main

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf/topology"
)

func newAuditCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit INPUT",
		Short: "Fail every link and router in turn: what is cut off, and what has no backup",
		Long: `Fail every router, link and segment in turn. Print the routers and prefixes that would be cut off, and the routers
that have neither an equal-cost path nor a loop-free alternate (RFC 5286) around the failure.
` + inputHelp,
		Example: `  ospf3 audit db.json --verbose
  ospf3 audit capture.pcapng --at 03:12 --instance-id 64 --json`,
		Args: oneInput,
	}
	selection := input.NewInstanceSelection(cmd.Flags())
	selection.AddAtFlag()
	verbose := cmd.Flags().BoolP("verbose", "v", false, "print whole lists")
	var asJSON bool
	addJSONFlag(cmd, &asJSON)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		s := newScan(cmd, args[0])
		return s.WithNetwork(selection, func(n input.Network) error {
			if n.HasBorders() {
				s.Warnf("only the areas in %s are audited, and backups only within each area", s.Name)
			}
			if asJSON {
				return writeAuditJSON(s, n)
			}
			writeAuditText(s, n, *verbose)
			return nil
		})
	}
	return cmd
}

type impactJSON struct {
	ospfv3.InstanceKey
	Kind         string                 `json:"kind"`
	Failed       topology.Element       `json:"failed"`
	CutOff       []lsa.RouterID         `json:"cut-off,omitempty"`
	LostPrefixes []netip.Prefix         `json:"lost-prefixes,omitempty"`
	Partitioned  []lsa.AreaID           `json:"partitioned-areas,omitempty"`
	BlackHoled   []netip.Prefix         `json:"black-holed-prefixes,omitempty"`
	Unprotected  []topology.Unprotected `json:"no-backup,omitempty"`
}

func writeAuditJSON(s *input.Scan, n input.Network) error {
	array := output.NewArray[impactJSON](s.Out)
	for _, i := range n.Audit() {
		array.Add(impactJSON{n.Key, topology.KindOf(i.Failed), i.Failed, i.CutOff, i.LostPrefixes, i.Partitioned, i.BlackHoled, i.Unprotected})
	}
	return array.End("")
}

// writeAuditText begins with the failures that cut routers off.
func writeAuditText(s *input.Scan, n input.Network, whole bool) {
	impacts := n.Audit()
	var cutting, unprotected int
	for _, i := range impacts {
		cutting += min(len(i.CutOff), 1)
		unprotected += min(len(i.Unprotected), 1)
	}
	fmt.Fprintf(s.Out, "Of %d failures, %d cut routers off, and %d leave a router without a backup.\n", len(impacts), cutting, unprotected)
	for _, cuts := range []bool{true, false} {
		for _, i := range impacts {
			if _, isRouter := i.Failed.(topology.Router); isRouter && len(i.CutOff) == 0 {
				i.LostPrefixes = nil // its own
			}
			if i.Harmless() || (len(i.CutOff) > 0) != cuts {
				continue
			}
			fmt.Fprintf(s.Out, "\n%s\n", output.Printable(failureName(n, i.Failed)))
			for _, line := range findings(n, i, whole) {
				fmt.Fprintln(s.Out, "   ", output.Printable(line))
			}
		}
	}
}

func failureName(n input.Network, failed topology.Element) string {
	switch e := failed.(type) {
	case topology.Router:
		return "router " + n.Label(e.ID)
	case topology.Link:
		return fmt.Sprintf("link %s/%d - %s/%d", n.Label(e.A.RouterID), e.A.InterfaceID, n.Label(e.B.RouterID), e.B.InterfaceID)
	case topology.Segment:
		return fmt.Sprintf("segment of DR %s/%d", n.Label(e.DR), e.InterfaceID)
	case topology.Attachment:
		return fmt.Sprintf("interface %s/%d on the %s", n.Label(e.RouterID), e.InterfaceID, failureName(n, e.Segment))
	}
	return failed.String()
}

func findings(n input.Network, i topology.Impact, whole bool) (lines []string) {
	if len(i.CutOff) > 0 {
		lines = append(lines, "cuts off: "+routerList(n, i.CutOff, whole))
	}
	if len(i.LostPrefixes) > 0 {
		lines = append(lines, "loses: "+listOf(i.LostPrefixes, whole))
	}
	if len(i.Partitioned) > 0 && len(i.CutOff) == 0 {
		lines = append(lines, "partitions area: "+listOf(i.Partitioned, whole))
	}
	if len(i.BlackHoled) > 0 {
		lines = append(lines, "a range discards: "+listOf(i.BlackHoled, whole))
	}
	var unprotected []string
	for _, u := range i.Unprotected {
		unprotected = append(unprotected, fmt.Sprintf("no backup at %s to: %s", n.Label(u.RouterID), routerList(n, u.Destinations, whole)))
	}
	return append(lines, shortened(unprotected, whole)...)
}

func listOf[T fmt.Stringer](items []T, whole bool) string {
	var texts []string
	for _, item := range items {
		texts = append(texts, item.String())
	}
	return strings.Join(shortened(texts, whole), ", ")
}
