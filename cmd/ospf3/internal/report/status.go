package report

import (
	"cmp"
	"fmt"
	"io"
	"log/slog"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
)

var statusTopic = Topic{
	Name:    "status",
	Aliases: []string{"statuses"},
	Summary: "Print the uptime, each instance's role and drain, and what cannot work",
	text:    statusText,
	json:    statusJSON,
}

func (s State) uptime() time.Duration { return s.Time.Sub(s.Started).Truncate(time.Second) }

// configOf returns the zero value for an instance that a reload has only just added or removed.
func (s State) configOf(key ospfv3.InstanceKey) ospfv3.Instance {
	for _, in := range s.Settings.Router.Instances {
		if in.Key() == key {
			return in
		}
	}
	return ospfv3.Instance{}
}

func statusText(w io.Writer, s State) error {
	fmt.Fprintf(w, "Router %v, up for %v, %d SPF runs, log level %s\n", s.RouterID, s.uptime(), s.Counters.SPFRuns, LevelName(s.LogLevel))
	if s.LastReloadFailed {
		fmt.Fprintln(w, `The last reload failed; "ospf3 reload" says why.`)
	}
	fmt.Fprintln(w)
	t := output.NewTable(w, "INSTANCE ROLE DRAIN PROBLEMS")
	for _, in := range s.Instances {
		c := s.configOf(in.Instance)
		t.Row(in.Instance, c.Role, s.drainText(c.StubRouter, in.StubRouter), len(in.Problems))
	}
	if err := t.Flush(); err != nil {
		return err
	}
	return problemsText(w, s)
}

// LevelName returns a log level as the command takes it.
func LevelName(level slog.Level) string { return strings.ToLower(level.String()) }

func (s State) drainText(stub, inEffect ospfv3.StubRouter) string {
	if s.Drained {
		return "on, by command"
	}
	if stub.OnStartup > 0 && !inEffect.MaxMetric && !inEffect.NoTransit {
		return "off, after a time at the start"
	}
	var parts []string
	if stub.MaxMetric {
		parts = append(parts, "max-metric")
	}
	if stub.NoTransit {
		parts = append(parts, "no-transit")
	}
	if stub.OnStartup > 0 {
		parts = append(parts, fmt.Sprintf("only for %v after a start", stub.OnStartup))
	}
	return cmp.Or(strings.Join(parts, ", "), "off")
}

// problemsText writes nothing if there are none. It uses no table, since causes and remedies are whole sentences.
func problemsText(w io.Writer, s State) error {
	heading := "\nProblems:\n"
	for _, in := range s.Instances {
		for _, p := range in.Problems {
			where := in.Instance.String()
			if p.Interface != "" {
				where += ", interface " + p.Interface
			}
			_, err := fmt.Fprintf(w, "%s  %s in %s\n    cause:  %s\n    remedy: %s\n",
				heading, p.Kind, output.Printable(where), output.Printable(p.Cause), output.Printable(p.Remedy))
			if err != nil {
				return err
			}
			heading = ""
		}
	}
	return nil
}

type instanceStatusJSON struct {
	ospfv3.InstanceKey
	RouterID         ospfv3.RouterID  `json:"router-id"`
	Uptime           float64          `json:"uptime"`
	Role             ospfv3.Role      `json:"role"`
	Drain            bool             `json:"drain"`
	StubInEffect     bool             `json:"stub-router-in-effect"`
	SPFRuns          uint64           `json:"spf-runs"` // of all instances
	LogLevel         string           `json:"log-level"`
	LastReloadFailed bool             `json:"last-reload-failed"`
	StubRouter       stubRouterJSON   `json:"stub-router"`
	Problems         []ospfv3.Problem `json:"problems"`
}

type stubRouterJSON struct {
	MaxMetric bool    `json:"max-metric"`
	NoTransit bool    `json:"no-transit"`
	OnStartup float64 `json:"on-startup,omitzero"`
}

func statusJSON(w io.Writer, s State) error {
	array := output.NewArray[instanceStatusJSON](w)
	for _, in := range s.Instances {
		c := s.configOf(in.Instance)
		array.Add(instanceStatusJSON{
			InstanceKey:      in.Instance,
			RouterID:         s.RouterID,
			Uptime:           s.uptime().Seconds(),
			Role:             c.Role,
			Drain:            s.Drained,
			StubInEffect:     in.StubRouter.MaxMetric || in.StubRouter.NoTransit,
			SPFRuns:          s.Counters.SPFRuns,
			LogLevel:         LevelName(s.LogLevel),
			LastReloadFailed: s.LastReloadFailed,
			StubRouter:       stubRouterJSON{c.StubRouter.MaxMetric, c.StubRouter.NoTransit, c.StubRouter.OnStartup.Seconds()},
			Problems:         append([]ospfv3.Problem{}, in.Problems...), // never null
		})
	}
	return array.End("")
}
