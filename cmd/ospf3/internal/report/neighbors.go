package report

import (
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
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
			remaining := deadIn(s, n).Round(100 * time.Millisecond).String()
			if hellosSuppressed(n) {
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

// adjacencyUptime is zero for a neighbor that is not Full.
func (s State) adjacencyUptime(n ospfv3.NeighborStatus) time.Duration {
	if n.State != neighbor.Full {
		return 0
	}
	return s.Time.Sub(n.Since).Truncate(time.Second)
}

func (s State) uptimeText(n ospfv3.NeighborStatus) string {
	if n.State != neighbor.Full {
		return "-"
	}
	return s.adjacencyUptime(n).String()
}

func lastFlap(n ospfv3.NeighborStatus) string {
	if n.Flaps == 0 {
		return ""
	}
	return n.LastFlap.String()
}

func flapsText(n ospfv3.NeighborStatus) string {
	if n.Flaps == 0 {
		return "0"
	}
	return fmt.Sprintf("%d, last by %s", n.Flaps, lastFlap(n))
}

func deadIn(s State, n ospfv3.NeighborStatus) time.Duration {
	return max(n.DeadAt.Sub(s.Time), 0)
}

// hellosSuppressed reports whether the neighbor is on a demand circuit, where its inactivity timer has no effect (RFC 1793 §3.2.2).
func hellosSuppressed(n ospfv3.NeighborStatus) bool {
	return n.State >= neighbor.Loading && n.DeadAt.IsZero()
}

// deadTimer is in seconds, and nil if the timer does not run.
func deadTimer(s State, n ospfv3.NeighborStatus) *float64 {
	if hellosSuppressed(n) {
		return nil
	}
	return new(float64(deadIn(s, n).Milliseconds()) / 1000)
}

type neighborJSON struct {
	ospfv3.InstanceKey
	RouterID       lsa.RouterID    `json:"router-id"`
	Interface      string          `json:"interface"`
	Addr           netip.Addr      `json:"address"`
	State          neighbor.State  `json:"state"`
	AreaID         lsa.AreaID      `json:"area-id"`
	InterfaceID    lsa.InterfaceID `json:"neighbor-interface-id"`
	Priority       uint8           `json:"priority"`
	DR             lsa.RouterID    `json:"dr-router-id"`
	Backup         lsa.RouterID    `json:"bdr-router-id"`
	DeadTimer      *float64        `json:"dead-timer,omitzero"`
	Suppressed     bool            `json:"hellos-suppressed,omitzero"`
	Requests       int             `json:"requests"`
	Unacknowledged int             `json:"unacknowledged"`
	Hostname       string          `json:"hostname,omitzero"`
	Helped         bool            `json:"restarting,omitzero"`
	Role           iface.State     `json:"role"`
	Uptime         float64         `json:"uptime"`
	Flaps          int             `json:"flaps"`
	LastFlap       string          `json:"last-flap,omitzero"`
}

func neighborsJSON(w io.Writer, s State) error {
	return writeArray(w, slices.Values(s.neighborObjects()))
}

func (s State) neighborObjects() (all []neighborJSON) {
	for _, in := range s.Instances {
		names := in.Hostnames()
		for _, n := range s.neighbors(in) {
			all = append(all, neighborJSON{
				in.Instance, n.RouterID, n.Interface, n.Addr, n.State, n.AreaID, n.InterfaceID, n.Priority, n.DR, n.Backup,
				deadTimer(s, n), hellosSuppressed(n), n.Requests, n.Unacknowledged, names[n.RouterID], n.Helped,
				n.Role, s.adjacencyUptime(n).Seconds(), n.Flaps, lastFlap(n),
			})
		}
	}
	return all
}
