package topology

import (
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"reflect"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// A Fault is a failure or a change of cost, for [Topology.WhatIf].
type Fault struct {
	text  string
	apply func(*scenario) error
}

func (f Fault) String() string { return f.text }

// RouterDown supposes that a router stops without warning. Its neighbors keep their carrier, and its segments elect a new DR.
func RouterDown(router lsa.RouterID) Fault {
	return Fault{fmt.Sprintf("router %v down", router), func(s *scenario) error {
		s.routersDown[router] = true
		return s.check(router)
	}}
}

// LinksDown supposes that all links between two routers lose their carrier, at both ends. A segment counts as such a
// link if no other router is on it, and a virtual link if they have no other.
func LinksDown(a, b lsa.RouterID) Fault {
	return Fault{fmt.Sprintf("links between %v and %v down", a, b), func(s *scenario) error {
		ends := s.endsBetween(a, b)
		for _, e := range ends {
			s.interfacesDown[e.interfaceKey()] = true
		}
		if err := s.check(a, b); err != nil || len(ends) > 0 {
			return err
		}
		return fmt.Errorf("a link between %v and %v is %w", a, b, ErrUnknown)
	}}
}

// InterfaceDown supposes that one end of a link, or one attachment to a segment, goes down.
func InterfaceDown(router lsa.RouterID, id lsa.InterfaceID) Fault {
	return Fault{fmt.Sprintf("interface %d of router %v down", id, router), func(s *scenario) error {
		s.interfacesDown[interfaceKey{router, id}] = true
		return s.checkInterface(interfaceKey{router, id})
	}}
}

// InterfaceCost supposes another cost of sending from an interface.
func InterfaceCost(router lsa.RouterID, id lsa.InterfaceID, cost uint16) Fault {
	return Fault{fmt.Sprintf("interface %d of router %v at cost %d", id, router, cost), func(s *scenario) error {
		s.costs[interfaceKey{router, id}] = cost
		if cost == 0 {
			return fmt.Errorf("interface %d of router %v cannot cost 0", id, router)
		}
		return s.checkInterface(interfaceKey{router, id})
	}}
}

// WhatIf returns the topology that the network would converge to after all of these faults. Ask it the usual questions,
// and compare the answers with [Diff] and [DiffRoutes]. It has no observer, so routers that are cut off stay in it: the
// tables show who can reach them.
//
// A prefix on a point-to-point link goes down with it and follows its cost. A database says which prefixes those are
// only for its owner's links. For any other link they are taken to be those which its two routers alone advertise,
// each at its own cost of that link.
//
// An ABR originates its summaries and translations again, and a virtual link follows its transit area, as far as the topology has
// the areas: see [Merge]. Ranges and filters are inferred from what the ABR advertises now. [Topology.Uncertainties] of the result
// says what had to be assumed.
func (t *Topology) WhatIf(faults ...Fault) (*Topology, error) {
	if err := t.check(); err != nil {
		return nil, err
	}
	s := t.newScenario()
	for _, f := range faults {
		if f.apply == nil {
			return nil, errors.New("the zero Fault supposes nothing")
		}
		if err := f.apply(s); err != nil {
			return nil, err
		}
	}
	return s.outcome(), nil
}

// singleFailures yields every router, every link that is not virtual, every segment, and every attachment to a segment of more
// than two routers.
func (t *Topology) singleFailures() iter.Seq[Element] {
	return func(yield func(Element) bool) {
		routers := slices.CompactFunc(slices.Clone(t.Routers), func(a, b Router) bool { return a.ID == b.ID })
		links := slices.DeleteFunc(slices.Clone(t.Links), func(l Link) bool { return l.Virtual })
		attachments := slices.DeleteFunc(slices.Clone(t.Attachments), func(a Attachment) bool { return len(t.attachmentsTo(a.Segment)) <= 2 })
		_ = yieldAll(routers, yield) && yieldAll(links, yield) && yieldAll(t.Segments, yield) && yieldAll(attachments, yield)
	}
}

// failing returns the scenario in which one of [Topology.singleFailures] happens. A link or a segment loses its carrier.
func (t *Topology) failing(failed Element) *scenario {
	s := t.newScenario()
	switch e := failed.(type) {
	case Router:
		s.routersDown[e.ID] = true
	case Link:
		s.interfacesDown[e.A.interfaceKey()] = true
		s.interfacesDown[e.B.interfaceKey()] = true
	case Segment:
		for _, a := range t.attachmentsTo(e) {
			s.interfacesDown[a.interfaceKey()] = true
		}
	case Attachment:
		s.interfacesDown[e.interfaceKey()] = true
	}
	return s
}

func (t *Topology) endsBetween(a, b lsa.RouterID) (ends []End) {
	add := func(low, high End) {
		if a != b && low.RouterID == min(a, b) && high.RouterID == max(a, b) {
			ends = append(ends, low, high)
		}
	}
	for _, s := range t.Segments {
		if on := t.attachmentsTo(s); len(on) == 2 {
			add(on[0].End, on[1].End)
		}
	}
	for _, virtual := range []bool{false, true} {
		for _, l := range t.Links {
			if l.Virtual == virtual {
				add(l.A, l.B)
			}
		}
		if len(ends) > 0 {
			break
		}
	}
	return ends
}

func (t *Topology) checkInterface(p interfaceKey) error {
	if slices.ContainsFunc(t.Links, func(l Link) bool { return l.A.interfaceKey() == p || l.B.interfaceKey() == p }) ||
		slices.ContainsFunc(t.Attachments, func(a Attachment) bool { return a.interfaceKey() == p }) {
		return nil
	}
	return fmt.Errorf("a link at interface %d of router %v is %w", p.id, p.router, ErrUnknown)
}

// A RouteChange is a prefix whose route differs between two tables.
type RouteChange struct {
	Prefix netip.Prefix `json:"prefix"`
	Old    spf.Route    `json:"old,omitzero"` // zero if there was none
	New    spf.Route    `json:"new,omitzero"` // zero if there is none
}

// Lost reports whether the prefix has no route of its own any more. A shorter prefix may still cover it.
func (c RouteChange) Lost() bool { return !c.New.Prefix.IsValid() }

func (c RouteChange) String() string {
	switch {
	case c.Lost():
		return "lost " + c.Old.String()
	case !c.Old.Prefix.IsValid():
		return "new " + c.New.String()
	}
	return fmt.Sprintf("%v, which was %v", c.New, c.Old)
}

// DiffRoutes returns the routes that differ in more than their advertising router, by prefix.
func DiffRoutes(before, after *spf.Table) (changes []RouteChange) {
	for old := range before.All() {
		now, _ := after.Get(old.Prefix)
		renamed := now
		renamed.AdvRouter = old.AdvRouter
		if !reflect.DeepEqual(old, renamed) {
			changes = append(changes, RouteChange{old.Prefix, old, now})
		}
	}
	for now := range after.All() {
		if _, had := before.Get(now.Prefix); !had {
			changes = append(changes, RouteChange{Prefix: now.Prefix, New: now})
		}
	}
	slices.SortFunc(changes, func(a, b RouteChange) int { return a.Prefix.Compare(b.Prefix) })
	return changes
}
