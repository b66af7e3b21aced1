package ospfv3

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/ratelog"
)

// A Problem is something that cannot work as the router or its host is set up. It is logged as a warning when it begins,
// and is in each [InstanceSnapshot] while it lasts.
type Problem struct {
	Kind      ProblemKind `json:"kind"`
	Interface string      `json:"interface,omitzero"` // empty if it concerns the whole instance
	// Cause and Remedy are for people to read, and their wording may change.
	Cause  string `json:"cause"`
	Remedy string `json:"remedy"`
}

// A ProblemKind names a [Problem] for programs. More kinds may be added.
type ProblemKind string

// The kinds of problem.
const (
	ProblemKeyGap           ProblemKind = "key-gap"           // a time to come in which no key is valid for sending
	ProblemLinkPrefixes     ProblemKind = "link-prefixes"     // more than a Link-LSA holds
	ProblemOverLimits       ProblemKind = "over-limits"       // our own LSAs take the LSDB past its [Limits]
	ProblemIgnoredExternals ProblemKind = "ignored-externals" // FRR takes none from a router whose R-bit is clear
)

// A problemKey names a problem of an instance, or of one of its interfaces.
type problemKey struct {
	on   *instance.Interface // nil for the whole instance
	kind ProblemKind
}

type datedProblem struct {
	cause, remedy string
	until         time.Time // zero if it lasts until it is cleared
}

func (p datedProblem) over(now time.Time) bool { return !p.until.IsZero() && !now.Before(p.until) }

func (key problemKey) interfaceName() string {
	if key.on == nil {
		return ""
	}
	return key.on.Name
}

func (in *instanceSlot) currentProblems(now time.Time) (current []Problem) {
	for key, p := range in.problems {
		if !p.over(now) {
			current = append(current, Problem{Kind: key.kind, Interface: key.interfaceName(), Cause: p.cause, Remedy: p.remedy})
		}
	}
	slices.SortFunc(current, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Interface, b.Interface), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Cause, b.Cause))
	})
	return current
}

// setProblem notes a problem while it is present, and logs it when it begins.
func (in *instanceSlot) setProblem(key problemKey, present bool, p datedProblem) {
	if !present {
		delete(in.problems, key)
		return
	}
	r := in.router
	before, known := in.problems[key]
	in.problems[key] = p
	if known && !before.over(r.now) {
		return
	}
	attrs := []slog.Attr{slog.Any("instance", in.key)}
	if key.on != nil {
		attrs = append(attrs, slog.String("interface", key.on.Name))
	}
	attrs = append(attrs, slog.String("cause", p.cause), slog.String("remedy", p.remedy))
	topic := ratelog.Key{Link: key.interfaceName(), Topic: fmt.Sprint(key.kind, in.key)}
	r.limitedLog.Log(r.now, topic, slog.LevelWarn, "problem: "+string(key.kind), attrs...)
}

// checkProblems comes after each step.
func (in *instanceSlot) checkProblems() {
	in.setProblem(problemKey{kind: ProblemOverLimits}, in.OverLimits(), datedProblem{
		cause:  "with our own announcements, summaries and translations the LSDB is larger than its limits",
		remedy: "announce less, condense prefixes into ranges, or raise the limits",
	})
	in.setProblem(problemKey{kind: ProblemIgnoredExternals}, in.config.settings.Mode.NoTransit && in.HasExternals(), datedProblem{
		cause:  "FRR takes no external route from a router whose R-bit is clear, as that of a speaker is",
		remedy: "set last-resort for a speaker, and max-metric in place of no-transit for a stub router",
	})
}

// PrefixesLeftOut implements [instance.Host].
func (in *instanceSlot) PrefixesLeftOut(i *instance.Interface, count int) {
	in.setProblem(problemKey{i, ProblemLinkPrefixes}, count > 0, datedProblem{
		cause:  fmt.Sprintf("%d prefixes are left out of the Link-LSA, which is at its size limit, so another DR does not advertise them", count),
		remedy: "move addresses to a loopback or a passive interface",
	})
}

func (in *instanceSlot) checkKeyGap(i *instance.Interface) {
	from, until, found := i.Keys.NextGap(in.router.now)
	in.setProblem(problemKey{i, ProblemKeyGap}, found, datedProblem{
		until:  until,
		cause:  fmt.Sprintf("there is a gap between the keys from %s to %s, in which the interface sends nothing", from.Format(time.RFC3339), until.Format(time.RFC3339)),
		remedy: "let each key's send-from be no later than the send-until of the key before (RFC 7166 §3)",
	})
}
