package report

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
)

var spfTopic = Topic{
	Name:     "spf",
	Aliases:  []string{"spf-log", "spf-logs", "spf-runs", "spf-run"},
	Summary:  "List the last SPF runs, with the cause and the duration of each",
	Examples: []string{"--family ipv6-unicast"},
	options:  []option{familyOption},
	text:     spfText,
	json:     spfJSON,
}

func spfText(w io.Writer, s State) error {
	t := output.NewTable(w, "INSTANCE TIME DURATION SCOPE CAUSE")
	for _, in := range s.Instances {
		for _, run := range in.SPFRuns {
			t.Row(in.Instance, run.Time.Format(output.TimeLayout), run.Duration.Round(time.Microsecond), scopeOf(run), causeOf(run))
		}
	}
	return t.Flush()
}

func scopeOf(run ospfv3.SPFRun) string {
	if run.Tree {
		return "tree"
	}
	return "prefixes"
}

func causeOf(run ospfv3.SPFRun) string {
	switch {
	case run.Trigger == lsa.Key{}:
		return "an interface or the configuration"
	case run.ChangedLSAs > 1:
		return fmt.Sprintf("%v, and %d more", run.Trigger, run.ChangedLSAs-1)
	}
	return run.Trigger.String()
}

func spfJSON(w io.Writer, s State) error {
	var all []joined
	for _, in := range s.Instances {
		encoder := s.Encoder(in)
		for _, run := range in.SPFRuns {
			all = append(all, joined{encoder.SPFRun(run), map[string]string{"cause": causeOf(run)}})
		}
	}
	return writeArray(w, slices.Values(all))
}
