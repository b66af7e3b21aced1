package ospfv3

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"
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
	ProblemKeyGap           ProblemKind = "key-gap"           // a time to come in which no key may be sent with
	ProblemLinkPrefixes     ProblemKind = "link-prefixes"     // more than a Link-LSA holds
	ProblemOverLimits       ProblemKind = "over-limits"       // our own LSAs take the LSDB past its [Limits]
	ProblemIgnoredExternals ProblemKind = "ignored-externals" // FRR takes none from a router whose R-bit is clear
)

// problems are those of an instance or of an interface.
type problems map[ProblemKind]datedProblem

type datedProblem struct {
	Problem
	until time.Time // zero if it lasts until it is cleared
}

func (p datedProblem) over(now time.Time) bool { return !p.until.IsZero() && !now.Before(p.until) }

func (all problems) appendCurrent(to []Problem, now time.Time) []Problem {
	for _, kind := range slices.Sorted(maps.Keys(all)) {
		if !all[kind].over(now) {
			to = append(to, all[kind].Problem)
		}
	}
	return to
}

// report notes a problem, and logs it unless it was there already.
func (r *Router) report(in *protocol, all problems, p datedProblem) {
	before, known := all[p.Kind]
	all[p.Kind] = p
	if known && !before.over(r.now) {
		return
	}
	attrs := []slog.Attr{slog.Any("instance", in.key)}
	if p.Interface != "" {
		attrs = append(attrs, slog.String("interface", p.Interface))
	}
	attrs = append(attrs, slog.String("cause", p.Cause), slog.String("remedy", p.Remedy))
	r.complain(complaintKey{p.Interface, fmt.Sprint(p.Kind, in.key)}, slog.LevelWarn, "problem: "+string(p.Kind), attrs...)
}

// checkInstanceProblems comes after each step.
func (r *Router) checkInstanceProblems(in *protocol) {
	if in.OverLimits() {
		r.report(in, in.problems, datedProblem{Problem: Problem{
			Kind:   ProblemOverLimits,
			Cause:  "with our own announcements, summaries and translations the LSDB is larger than its limits",
			Remedy: "announce less, condense prefixes into ranges, or raise the limits",
		}})
	} else {
		delete(in.problems, ProblemOverLimits)
	}

	if in.plan.settings.Stance.NoTransit && in.HasExternals() {
		r.report(in, in.problems, datedProblem{Problem: Problem{
			Kind:   ProblemIgnoredExternals,
			Cause:  "FRR takes no external route from a router whose R-bit is clear, as that of a speaker is",
			Remedy: "set last-resort for a speaker, and max-metric in place of no-transit for a stub router",
		}})
	} else {
		delete(in.problems, ProblemIgnoredExternals)
	}
}

func (r *Router) reportPrefixesLeftOut(p *port, count int) {
	if count == 0 {
		delete(p.problems, ProblemLinkPrefixes)
		return
	}
	r.report(p.protocol, p.problems, datedProblem{Problem: Problem{
		Kind: ProblemLinkPrefixes, Interface: p.Name,
		Cause:  fmt.Sprintf("%d prefixes are left out of the Link-LSA, which is at its size limit, so another DR does not advertise them", count),
		Remedy: "move addresses to a loopback or a passive interface",
	}})
}

func (r *Router) checkKeyGap(p *port) {
	from, until, found := nextKeyGap(p.plan.keys, r.now)
	if !found {
		delete(p.problems, ProblemKeyGap)
		return
	}
	r.report(p.protocol, p.problems, datedProblem{until: until, Problem: Problem{
		Kind: ProblemKeyGap, Interface: p.Name,
		Cause:  fmt.Sprintf("there is a gap between the keys from %s to %s, in which the interface sends nothing", from.Format(time.RFC3339), until.Format(time.RFC3339)),
		Remedy: "let each key's send-from be no later than the send-until of the key before (RFC 7166 §3)",
	}})
}
