package report

import (
	"encoding/json"
	"io"
	"maps"
	"slices"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
)

var countersTopic = Topic{
	Name:    "counters",
	Aliases: []string{"counter"},
	Summary: "Count the packets that were received, sent and dropped",
	text:    countersText,
	json:    countersJSON,
}

func countersText(w io.Writer, s State) error {
	t, c := output.NewTable(w, "COUNTER KIND COUNT"), s.Counters
	for _, kind := range slices.Sorted(maps.Keys(c.Received)) {
		t.Row("received", kind, c.Received[kind])
	}
	for _, kind := range slices.Sorted(maps.Keys(c.Sent)) {
		t.Row("sent", kind, c.Sent[kind])
	}
	for _, reason := range slices.Sorted(maps.Keys(c.Dropped)) {
		t.Row("dropped", reason, c.Dropped[reason])
	}
	t.Row("protocol", "neighbor-flaps", c.NeighborFlaps)
	t.Row("protocol", "spf-runs", c.SPFRuns)
	t.Row("protocol", "originations", c.Originations)
	t.Row("protocol", "retransmissions", c.Retransmissions)
	t.Row("errors", "send", c.SendErrors)
	t.Row("errors", "kernel", c.SinkErrors)
	t.Row("errors", "lost-log-records", c.LostLogRecords)
	return t.Flush()
}

func countersJSON(w io.Writer, s State) error { return json.NewEncoder(w).Encode(s.Counters) }
