// Package topology shows a link-state database (LSDB) as a network, and answers questions about it.
//
// A [Topology] lists areas, routers, segments, links and prefixes as plain values. [Diff] gives the changes between two
// of them. Since every router of an area has the same database, one snapshot is enough for any router's table
// ([Topology.Routes]), the paths between any two ([Topology.Paths]), the reason for a route ([Topology.Explain]), and
// for what a failure would do ([Topology.WhatIf]). The routes all come from package spf.
//
// # Traffic engineering and Segment Routing
//
// [RouterAttributes], [LinkAttributes], [PrefixSID] and [Locator] are elements of their own, beside the routers, links and
// prefixes that they are about. They are there whether or not the database's owner takes part. An area is read from
// legacy or extended LSAs as [spf.FormatAuto] says.
// [Topology.BestPath], [Topology.BestPaths] and [Topology.DisjointPair] search under constraints, [Topology.Labels] and
// [Topology.SRv6Segments] steer a packet along the result, and [Topology.Loads] routes a traffic matrix.
//
// # Other areas
//
// A database holds only its router's own areas. Of any other it has the ABRs' summaries: prefixes and costs,
// but no routers and no links. It never holds address ranges. So the table of an ABR lacks its discard routes
// and all that it knows from areas that are not here, and a what-if leaves as it is what ABRs say of those areas.
// [Topology.HasBorders] says whether that can apply. [Merge] joins the topologies of several routers, and
// [Topology.Uncertainties] says what a what-if could not know.
package topology

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sort"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/spf"
)

// ErrUnknown is matched by the error of a question that names a router, a link or a prefix which is not there.
var ErrUnknown = errors.New("not in the topology")

// ErrNoLSAs is the error of a question to a Topology that was decoded by [json.Unmarshal] or built as a literal. It has the
// elements, but not the LSAs that routes are calculated from. [Topology.Save] and [Restore] keep those.
var ErrNoLSAs = errors.New("the topology was not made from an LSDB, and cannot calculate")

// A Topology is the network at one moment. Its slices are sorted and must not be changed. It is safe for concurrent use.
type Topology struct {
	Areas       []Area       `json:"areas"`
	Routers     []Router     `json:"routers"`
	Segments    []Segment    `json:"segments"`
	Attachments []Attachment `json:"attachments"`
	Links       []Link       `json:"links"`
	Prefixes    []Prefix     `json:"prefixes"`

	// RouterAttributes lists the routers that advertise capabilities, Segment Routing, a TE address, or options that do not
	// follow from their area and family. LinkAttributes lists the links that have any.
	RouterAttributes []RouterAttributes `json:"router-attributes,omitempty"`
	LinkAttributes   []LinkAttributes   `json:"link-attributes,omitempty"`
	PrefixSIDs       []PrefixSID        `json:"prefix-sids,omitempty"`
	Locators         []Locator          `json:"locators,omitempty"`

	family      lsa.Family
	formats     lsaview.Formats
	lsas        []scopedLSA // the live ones
	options     map[areaRouter]lsa.Options
	remoteASBRs map[lsa.RouterID]bool // in other areas
	derived     derived
}

// A scopedLSA is an LSA and where it is flooded.
type scopedLSA struct {
	domain lsdb.Domain
	lsa.LSA
}

// An lsaName is an LSA's domain and key.
type lsaName struct {
	domain lsdb.Domain
	key    lsa.Key
}

func (h scopedLSA) name() lsaName { return lsaName{h.domain, h.Key()} }

// New returns the network that a database describes.
//
// The LSAs of a router that has died or is cut off linger for up to an hour. So give the Router ID of the database's
// owner as observer, and all that no links connect with it is left out. With zero, nothing is.
func New(db *lsdb.Snapshot, observer lsa.RouterID) *Topology {
	return read(db.Family(), appendLive(make([]scopedLSA, 0, db.Len()), db.All()), observer)
}

// FromLSAs is [New] for LSAs in any order. None may come twice in a domain.
func FromLSAs(family lsa.Family, lsas iter.Seq2[lsdb.Domain, lsa.LSA], observer lsa.RouterID) *Topology {
	return read(family, sortLive(family, lsas), observer)
}

func sortLive(family lsa.Family, lsas iter.Seq2[lsdb.Domain, lsa.LSA]) []scopedLSA {
	live := appendLive([]scopedLSA{}, lsas)
	for i := range live {
		live[i].LSA = live[i].In(family)
	}
	slices.SortFunc(live, scopedLSA.compare)
	return live
}

func (h scopedLSA) compare(other scopedLSA) int { return h.name().compare(other.name()) }

// compare is the order of [lsdb.Snapshot.All].
func (n lsaName) compare(other lsaName) int {
	if n.domain != other.domain {
		return n.domain.Compare(other.domain)
	}
	return n.key.Compare(other.key)
}

func appendLive(live []scopedLSA, lsas iter.Seq2[lsdb.Domain, lsa.LSA]) []scopedLSA {
	for domain, l := range lsas {
		if l.Live() {
			live = append(live, scopedLSA{domain, l})
		}
	}
	return live
}

func read(family lsa.Family, lsas []scopedLSA, observer lsa.RouterID) *Topology {
	t := &Topology{family: family, lsas: lsas}
	t.chooseFormats(observer)
	t.readGraph()
	if observer != 0 {
		t.keepConnected(observer)
	}
	t.readPrefixes()
	t.readAttributes()
	return t
}

// UnmarshalJSON reads the elements, for [Diff] and for the caller's own use. The questions then give [ErrNoLSAs].
func (t *Topology) UnmarshalJSON(text []byte) error {
	type elements Topology // without this method
	*t = Topology{}
	return json.Unmarshal(text, (*elements)(t))
}

// All yields every element, each after those that it names.
func (t *Topology) All() iter.Seq[Element] {
	return func(yield func(Element) bool) {
		_ = yieldAll(t.Areas, yield) && yieldAll(t.Routers, yield) && yieldAll(t.Segments, yield) &&
			yieldAll(t.Attachments, yield) && yieldAll(t.Links, yield) && yieldAll(t.Prefixes, yield) &&
			yieldAll(t.RouterAttributes, yield) && yieldAll(t.LinkAttributes, yield) && yieldAll(t.PrefixSIDs, yield) && yieldAll(t.Locators, yield)
	}
}

func yieldAll[E Element](elements []E, yield func(Element) bool) bool {
	return !slices.ContainsFunc(elements, func(e E) bool { return !yield(e) })
}

// HasBorders reports whether there is an ABR, and so whether the limits apply that the package's
// documentation names.
func (t *Topology) HasBorders() bool {
	return slices.ContainsFunc(t.Routers, func(r Router) bool { return r.Border })
}

// Routes returns the table that a router computes from this topology. A next hop has an address only on a link whose
// Link-LSAs are in the database, which holds those of its owner's links. It has labels and routes to locators if the router
// advertises that it takes part in SR-MPLS and SRv6.
func (t *Topology) Routes(router lsa.RouterID) (*spf.Table, error) {
	return t.RoutesWithBackups(router, spf.FastReroute{})
}

// RoutesWithBackups is [Topology.Routes] with the backups that the router would calculate.
func (t *Topology) RoutesWithBackups(router lsa.RouterID, f spf.FastReroute) (*spf.Table, error) {
	c, err := t.calculateBackups(router, f)
	if err != nil {
		return nil, err
	}
	return c.Table(), nil
}

func (t *Topology) calculateBackups(router lsa.RouterID, f spf.FastReroute) (*spf.Calculator, error) {
	if err := t.check(router); err != nil {
		return nil, err
	}
	c := spf.New(t.database(), router)
	c.SetSegmentRouting(t.segmentRoutingOf(router))
	c.SetFastReroute(f)
	c.Calculate()
	return c, nil
}

// database returns a copy in which no time passes.
func (t *Topology) database() *lsdb.DB {
	db := &lsdb.DB{Family: t.family}
	for _, h := range t.lsas {
		h.install(db)
	}
	return db
}

func (h scopedLSA) install(db *lsdb.DB) {
	db.Store(h.domain).Install(lsdb.Entry{LSA: h.LSA})
}

// calculate returns a calculator that needs no closing, since db is private and ends with it.
func calculate(db *lsdb.DB, root lsa.RouterID) *spf.Calculator {
	c := spf.New(db, root)
	c.Calculate()
	return c
}

// check comes first in every question.
func (t *Topology) check(routers ...lsa.RouterID) error {
	if len(t.lsas) == 0 && len(t.Routers) > 0 {
		return ErrNoLSAs
	}
	for _, id := range routers {
		if len(t.routersWithID(id)) == 0 {
			return fmt.Errorf("router %v is %w", id, ErrUnknown)
		}
	}
	return nil
}

// routersWithID returns one router in each of its areas.
func (t *Topology) routersWithID(id lsa.RouterID) []Router {
	return equalRange(t.Routers, func(r Router) int { return cmp.Compare(r.ID, id) })
}

func (t *Topology) router(area lsa.AreaID, id lsa.RouterID) (Router, bool) {
	if at, found := slices.BinarySearchFunc(t.Routers, Router{ID: id, AreaID: area}, Router.compare); found {
		return t.Routers[at], true
	}
	return Router{}, false
}

func (t *Topology) attachmentsTo(s Segment) []Attachment {
	return equalRange(t.Attachments, func(a Attachment) int { return a.Segment.compare(s) })
}

// equalRange returns the part of a sorted slice for which order is zero.
func equalRange[E any](sorted []E, order func(E) int) []E {
	first := sort.Search(len(sorted), func(i int) bool { return order(sorted[i]) >= 0 })
	end := sort.Search(len(sorted), func(i int) bool { return order(sorted[i]) > 0 })
	return sorted[first:end]
}
