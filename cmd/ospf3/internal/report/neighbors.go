package report

import (
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/neighbor"
)

var neighborsTopic = Topic{
	Name:     "neighbors",
	Aliases:  []string{"neighbor", "neighbours", "neighbour"},
	Summary:  "List the neighbors, and the routers whose Hellos are refused",
	Examples: []string{"--interface eth0 --area 0", "--router 192.0.2.2 --family ipv6-unicast --detail"},
	options:  []option{interfaceOption, routerOption, areaOption, familyOption, detailOption},
	text:     neighborsText,
	json:     neighborsJSON,
}

// neighbors returns those of an instance that the query lets pass.
func (s State) neighbors(in ospfv3.InstanceSnapshot) []ospfv3.NeighborStatus {
	q, isRouter := s.query, s.query.routerMatcher(in)
	return slices.DeleteFunc(slices.Clone(in.Neighbors), func(n ospfv3.NeighborStatus) bool {
		return !q.onLink(n.Interface) || !q.inArea(n.AreaID) || !isRouter(n.RouterID)
	})
}

func neighborsText(w io.Writer, s State) error {
	if s.query.detail {
		return writeDetail(w, slices.Values(s.neighborObjects()), nil)
	}
	t := output.NewTable(w, "INSTANCE INTERFACE ROUTER-ID STATE PRIORITY DEAD-IN ADDRESS ROLE UPTIME FLAPS")
	for _, in := range s.Instances {
		routers, links := hostnames(in.Hostnames()), FindMultiAreaLinks(in)
		for _, n := range s.neighbors(in) {
			state := n.State.String()
			if n.Helped {
				state += ", restarting"
			}
			remaining := max(n.DeadAt.Sub(s.Time), 0).Round(100 * time.Millisecond).String()
			if n.HellosSuppressed() {
				state += ", Hellos suppressed"
				remaining = "-"
			}
			t.Row(in.Instance, links.label(n.Interface, n.AreaID), routers.label(n.RouterID), state, n.Priority, remaining, n.Addr,
				n.Role, s.uptimeText(n), flapsText(n))
		}
	}
	if err := t.Flush(); err != nil {
		return err
	}
	if err := refusedText(w, s); err != nil {
		return err
	}
	return problemsText(w, s)
}

// refusedText lists the routers whose packets are dropped, and writes nothing if there are none.
func refusedText(w io.Writer, s State) error {
	var rows [][]any
	for _, in := range s.Instances {
		links, isRouter := FindMultiAreaLinks(in), s.query.routerMatcher(in)
		for _, i := range s.interfaces(in) {
			for _, r := range i.Refusals {
				if isRouter(r.RouterID) {
					rows = append(rows, []any{in.Instance, links.label(i.Name, i.AreaID), r.RouterID, r.Addr, r.Err})
				}
			}
		}
	}
	if rows == nil {
		return nil
	}
	fmt.Fprintln(w, "\nRefused:")
	t := output.NewTable(w, "INSTANCE INTERFACE ROUTER-ID ADDRESS CAUSE")
	for _, row := range rows {
		t.Row(row...)
	}
	return t.Flush()
}

func (s State) uptimeText(n ospfv3.NeighborStatus) string {
	if n.State != neighbor.Full {
		return "-"
	}
	return s.Time.Sub(n.Since).Truncate(time.Second).String()
}

func flapsText(n ospfv3.NeighborStatus) string {
	if n.Flaps == 0 {
		return "0"
	}
	return fmt.Sprintf("%d, last by %v", n.Flaps, n.LastFlap)
}

func neighborsJSON(w io.Writer, s State) error {
	return writeArray(w, slices.Values(s.neighborObjects()))
}

func (s State) neighborObjects() (all []json.RawMessage) {
	for _, in := range s.Instances {
		encoder := s.Encoder(in)
		for _, n := range s.neighbors(in) {
			all = append(all, encoder.Neighbor(n))
		}
	}
	return all
}
