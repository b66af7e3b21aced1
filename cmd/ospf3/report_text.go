package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// Columns are aligned over this many rows at a time, so that a large table needs no large buffer.
const rowsPerBlock = 10_000

type textTable struct {
	out  *tabwriter.Writer
	rows int
}

func newTextTable(w io.Writer, headings string) *textTable {
	t := &textTable{out: tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)}
	fmt.Fprintln(t.out, strings.ReplaceAll(headings, " ", "\t"))
	return t
}

func (t *textTable) row(cells ...any) {
	texts := make([]string, len(cells))
	for i, cell := range cells {
		texts[i] = printable(fmt.Sprint(cell))
	}
	fmt.Fprintln(t.out, strings.Join(texts, "\t"))
	t.rows++
	if t.rows%rowsPerBlock == 0 {
		t.out.Flush() // an error shows again at the last flush
	}
}

func orDash[T comparable](v T) string {
	var zero T
	if v == zero {
		return "-"
	}
	return fmt.Sprint(v)
}

func neighborsText(w io.Writer, s ospfv3.Snapshot) error {
	t := newTextTable(w, "INSTANCE INTERFACE ROUTER-ID STATE PRIORITY DEAD-IN ADDRESS")
	var refused [][]any
	for _, in := range s.Instances {
		names := hostnames(in.Hostnames())
		for _, n := range in.Neighbors {
			state := n.State.String()
			if n.Helped {
				state += ", restarting"
			}
			t.row(in.Instance, n.Interface, names.label(n.RouterID), state, n.Priority, deadIn(s, n).Round(100*time.Millisecond), n.Addr)
		}
		for _, i := range in.Interfaces {
			for _, r := range i.Refusals {
				refused = append(refused, []any{in.Instance, i.Name, r.RouterID, r.Addr, r.Err})
			}
		}
	}
	if err := t.out.Flush(); err != nil || refused == nil {
		return err
	}
	fmt.Fprintln(w, "\nRefused:")
	t = newTextTable(w, "INSTANCE INTERFACE ROUTER-ID ADDRESS CAUSE")
	for _, row := range refused {
		t.row(row...)
	}
	return t.out.Flush()
}

type hostnames map[lsa.RouterID]string

func (h hostnames) label(id lsa.RouterID) string {
	if name := h[id]; name != "" {
		return fmt.Sprintf("%v (%s)", id, name)
	}
	return orDash(id)
}

func deadIn(s ospfv3.Snapshot, n ospfv3.NeighborStatus) time.Duration {
	return max(n.DeadAt.Sub(s.Time), 0)
}

func interfacesText(w io.Writer, s ospfv3.Snapshot) error {
	t := newTextTable(w, "INSTANCE NAME AREA TYPE COST DR BDR STATE")
	for _, in := range s.Instances {
		for _, i := range in.Interfaces {
			state := i.State.String()
			if i.WhyDown != "" {
				state += ": " + i.WhyDown
			} else if i.Passive {
				state = "passive"
			}
			t.row(in.Instance, i.Name, i.AreaID, i.Type, i.Cost, orDash(i.DR), orDash(i.Backup), state)
		}
	}
	return t.out.Flush()
}

func routesText(w io.Writer, s ospfv3.Snapshot) error {
	t := newTextTable(w, "INSTANCE PREFIX TYPE METRIC NEXT-HOPS")
	for _, in := range s.Instances {
		for r := range in.Routes.All() {
			hops := make([]string, len(r.NextHops))
			for i, hop := range r.NextHops {
				hops[i] = hop.String()
			}
			if r.Discard {
				hops = []string{"discard"}
			}
			metric := fmt.Sprint(r.Metric)
			if r.Type == spf.External2 || r.Type == spf.NSSA2 {
				metric = fmt.Sprintf("%d (type 2: %d)", r.Metric, r.Type2Metric)
			}
			t.row(in.Instance, r.Prefix, r.Type, metric, cmp.Or(strings.Join(hops, ", "), "attached"))
		}
	}
	return t.out.Flush()
}

func databaseText(w io.Writer, s ospfv3.Snapshot) error {
	t := newTextTable(w, "INSTANCE SCOPE TYPE LSA-ID ADV-ROUTER SEQ-NUM AGE CONTENTS")
	var bodies lsa.Decoder
	for _, in := range s.Instances {
		names, routers := linkNames(in), hostnames(in.Hostnames())
		for domain, l := range in.Database.All() {
			scope, h := domain.String(), l.Header()
			if name, ok := names[domain]; ok {
				scope = "link " + name
			}
			contents := "flushed"
			if body, err := bodies.Decode(l); err == nil && l.Live() {
				contents = body.String()
			}
			t.row(in.Instance, scope, h.Type, h.ID, routers.label(h.AdvRouter), h.Seq, int(h.Age/time.Second), contents)
		}
	}
	return t.out.Flush()
}

func linkNames(in ospfv3.InstanceSnapshot) map[lsdb.Domain]string {
	names := map[lsdb.Domain]string{}
	for _, i := range in.Interfaces {
		names[lsdb.Link(i.AreaID, i.InterfaceID)] = i.Name
	}
	return names
}

func countersText(w io.Writer, s ospfv3.Snapshot) error {
	t, c := newTextTable(w, "COUNTER KIND COUNT"), s.Counters
	for _, kind := range slices.Sorted(maps.Keys(c.Received)) {
		t.row("received", kind, c.Received[kind])
	}
	for _, kind := range slices.Sorted(maps.Keys(c.Sent)) {
		t.row("sent", kind, c.Sent[kind])
	}
	for _, reason := range slices.Sorted(maps.Keys(c.Dropped)) {
		t.row("dropped", reason, c.Dropped[reason])
	}
	t.row("errors", "send", c.SendErrors)
	t.row("errors", "kernel", c.SinkErrors)
	return t.out.Flush()
}

// describeSettings shows what a file has come to mean, with its defaults.
func describeSettings(w io.Writer, s settings) error {
	router, err := ospfv3.New(s.router)
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "The configuration of router %v is valid.\n\n", s.router.RouterID)
	t := newTextTable(w, "INSTANCE AREA INTERFACE TYPE COST PRIORITY HELLO DEAD RETRANSMIT PASSIVE")
	for _, in := range router.Snapshot().Instances {
		for _, i := range in.Interfaces {
			t.row(in.Instance, i.AreaID, i.Name, i.Type, i.Cost, *i.Priority, i.HelloInterval, i.DeadInterval, i.RetransmitInterval, i.Passive)
		}
	}
	return t.out.Flush()
}
