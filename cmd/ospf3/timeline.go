package main

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// Without --verbose, a list shows this many items.
const itemsShown = 6

func newTimelineCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "timeline CAPTURE",
		Short: "Say what changed in a capture, and when",
		Long: `Print the history of the network in a capture: routers and links that come and go, costs, prefixes, elections and
restarts. Changes with one cause stand together. Flapping links, duplicate Router IDs, retransmission storms and stuck
database exchanges are pointed out. The CAPTURE - is standard input.`,
		Example: `  ospf3 timeline capture.pcapng
  ospf3 timeline capture.pcapng --from 03:10 --to 03:20 --router core-1 --verbose
  ospf3 timeline capture.pcapng --instance-id 64 --json`,
		Args: oneInput,
	}
	flags := cmd.Flags()
	t := &timeline{selection: input.NewInstanceSelection(flags), routers: map[ospfv3.InstanceID]lsa.RouterID{}}
	t.selection.AddRouterFlag("also print which routes of this `ROUTER` moved, by Router ID or hostname")
	input.MomentFlag(flags, &t.from, "from", "leave out what was over before this")
	input.MomentFlag(flags, &t.to, "to", "leave out what began after this")
	flags.BoolVarP(&t.verbose, "verbose", "v", false, "print every effect of each event, and whole lists")
	addJSONFlag(cmd, &t.asJSON)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		t.scan = newScan(cmd, args[0])
		return t.run()
	}
	return cmd
}

type timeline struct {
	scan            *input.Scan
	selection       *input.Selection
	from, to        replay.Moment
	verbose, asJSON bool
	routers         map[ospfv3.InstanceID]lsa.RouterID // what --router stands for, where that is known yet
}

type eventJSON struct {
	replay.Event
	Text   string                 `json:"text"`
	Routes []topology.RouteChange `json:"routes,omitempty"`
}

func (t *timeline) run() error {
	read, err := t.scan.EachEvent(t.from, t.to, t.print)
	if err != nil {
		return err
	}
	selected := false
	for _, db := range read.Databases {
		if t.selection.Takes(db.InstanceID) {
			selected = true
			if err := t.findRouter(db); err != nil {
				return err
			}
		}
	}
	switch {
	case !selected:
		return fmt.Errorf("%s has no packet of that instance", t.scan.Name)
	case t.selection.HasRouter() && len(t.routers) == 0:
		return fmt.Errorf("%s holds no Router-LSA of %s", t.scan.Name, t.selection.RouterName)
	}
	return nil
}

func (t *timeline) findRouter(db replay.Database) (err error) {
	if !t.selection.HasRouter() || t.routers[db.InstanceID] != 0 || db.LSDB == nil {
		return nil
	}
	if n := input.NetworkOf(db); n.Has(t.selection.RouterName) {
		t.routers[db.InstanceID], err = n.RouterID(t.selection.RouterName)
	}
	return err
}

func (t *timeline) print(e replay.Event) error {
	if !t.selection.Takes(e.InstanceID) {
		return nil
	}
	if err := t.findRouter(replay.Database{InstanceID: e.InstanceID, LSDB: e.After}); err != nil {
		return err
	}
	var routes []topology.RouteChange
	if router := t.routers[e.InstanceID]; router != 0 && e.Kind != replay.Start {
		routes = topology.MovedRoutes(e.Before, e.After, router)
	}
	if t.asJSON {
		return json.NewEncoder(t.scan.Out).Encode(eventJSON{e, e.String(), routes})
	}
	headline := e.Time.Format(output.TimeLayout+" MST  ") + e.String()
	if !e.DownSince.IsZero() {
		headline += fmt.Sprint(", after ", e.Time.Sub(e.DownSince).Round(time.Second))
	}
	if e.InstanceID != 0 {
		headline += fmt.Sprintf(" (instance %d)", e.InstanceID)
	}
	_, err := fmt.Fprintln(t.scan.Out, output.Printable(headline))
	for _, line := range t.details(e, routes) {
		fmt.Fprintln(t.scan.Out, "   ", output.Printable(line))
	}
	return err
}

func (t *timeline) details(e replay.Event, routes []topology.RouteChange) (lines []string) {
	if e.Uncertain != "" {
		lines = append(lines, "uncertain: "+e.Uncertain)
	}
	if len(e.CutOff)+len(e.Reconnected) > 0 {
		n := input.NetworkOf(replay.Database{LSDB: e.After})
		if len(e.CutOff) > 0 {
			lines = append(lines, "cut off: "+routerList(n, e.CutOff, t.verbose))
		}
		if len(e.Reconnected) > 0 {
			lines = append(lines, "reconnected: "+routerList(n, e.Reconnected, t.verbose))
		}
	}
	var effects, moved []string
	for _, c := range e.Effects {
		if t.verbose || c.Kind == e.Kind || c.Kind == replay.Election {
			effects = append(effects, c.Time.Format("15:04:05.000 ")+c.String())
		}
	}
	for _, c := range routes {
		moved = append(moved, fmt.Sprint("route: ", c))
	}
	return append(append(lines, shortened(effects, t.verbose)...), shortened(moved, t.verbose)...)
}

// shortened cuts a long list, unless it is wanted whole.
func shortened(items []string, whole bool) []string {
	if whole || len(items) <= itemsShown+1 {
		return items
	}
	return append(items[:itemsShown:itemsShown], fmt.Sprintf("and %d more", len(items)-itemsShown))
}

func routerList(n input.Network, ids []lsa.RouterID, whole bool) string {
	var labels []string
	for _, id := range ids {
		labels = append(labels, n.Label(id))
	}
	return strings.Join(shortened(labels, whole), ", ")
}
