package replay

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A step is the changes of the LSDB within stepLen.
type step struct {
	at, stamp     time.Time
	before, after *lsdb.Snapshot
	links         []*change // that went down or came up
	withdrawals   []port    // that their own routers took out of their Router-LSAs
	lost, gained  []*router // that are no longer connected with the rest, or are now
	partial       bool      // some routers' LSAs were missing, so "connected" meant having any link
}

// A change is a [Change] on its way into an event.
type change struct {
	Change
	step    *step
	link    link
	network port // of an attachment
	fact    fact // of a prefix
	// derived says that routers compute it from other routes: a summary, a virtual link, a forwarding address.
	derived  bool
	election *change // that explains it
	event    *draft
}

// A link is an adjacency, with the lower port first. For an attachment to a transit network, b is zero.
type link struct {
	a, b    port
	virtual bool
}

type router struct {
	id        lsa.RouterID
	areas     []lsa.AreaID // in which its Router-LSA has been heard
	links     map[link]*router
	networks  map[port]*network // by its own port
	lastHello time.Time
	flushedAt time.Time // its Router-LSA

	connected      bool
	disconnectedAt time.Time
	component      int

	known     bool      // an event has told of it
	downSince time.Time // on the capture's clock, if an event has said that it is down
}

// A network is a transit network.
type network struct {
	claims    map[port]bool // the interfaces whose Router-LSAs point to it
	attached  []port        // those that it lists too, if they are at least two
	component int
}

type graph struct {
	routers    map[lsa.RouterID]*router
	ordered    []*router
	networks   map[port]*network
	components int // numbered so far
}

func newGraph() graph {
	return graph{routers: map[lsa.RouterID]*router{}, networks: map[port]*network{}}
}

func (g *graph) router(id lsa.RouterID) *router {
	if g.routers[id] == nil {
		g.routers[id] = &router{id: id, links: map[link]*router{}, networks: map[port]*network{}}
		g.ordered = append(g.ordered, g.routers[id])
	}
	return g.routers[id]
}

func (r *router) isolated() bool { return len(r.links)+len(r.networks) == 0 }

func (t *tracker) openStep() {
	if t.step == nil {
		t.step = &step{at: t.now, stamp: t.stamp(), before: t.snapshot}
		t.steps = append(t.steps, t.step)
		t.keepBatchOpen(t.now)
	}
}

func (t *tracker) addChange(c Change) *change {
	t.openStep()
	c.Time = t.step.stamp
	added := &change{Change: c, step: t.step}
	t.changes = append(t.changes, added)
	t.batchChanges++
	return added
}

// endStep turns the facts that were edited into changes.
func (t *tracker) endStep() {
	links, networks := map[link]bool{}, map[port]bool{} // to look at again, and whether that is for news
	for _, old := range t.facts.edited {
		value, held := t.facts.get(old.fact)
		switch {
		case held == old.held && value == old.value:
		case old.kind == prefixFact:
			t.prefixChanged(old, value, held)
		case old.kind == routerFact:
			t.routerChanged(old, value, held, links)
		case held && old.held:
			t.costChanged(old, value)
		case old.kind == linkFact || old.kind == virtualFact:
			links[linkOf(old.fact)] = links[linkOf(old.fact)] || old.news
		default:
			networks[old.far] = networks[old.far] || old.news
			t.claimChanged(old.fact, held)
		}
		if old.held && !held && old.near.id != 0 {
			t.step.withdrawals = append(t.step.withdrawals, old.near)
		}
	}
	for _, l := range slices.SortedFunc(maps.Keys(links), link.compare) {
		t.updateLink(l, links[l])
	}
	t.updateNetworks(networks)
	if len(links)+len(networks) > 0 {
		t.updateConnected()
	}
	t.facts.edited = t.facts.edited[:0]
	clear(t.facts.index)
	t.snapshot = t.instance.DB.Snapshot(t.step.at)
	t.step.after = t.snapshot
	t.step = nil
}

func linkOf(f fact) link {
	if f.near.compare(f.far) > 0 {
		return link{f.far, f.near, f.kind == virtualFact}
	}
	return link{f.near, f.far, f.kind == virtualFact}
}

func (l link) compare(other link) int { return cmp.Or(l.a.compare(other.a), l.b.compare(other.b)) }

func between(kind Kind, near, far port) Change {
	return Change{Kind: kind, AreaID: near.area, RouterID: near.router, InterfaceID: near.id, NeighborID: far.router, NeighborInterfaceID: far.id}
}

func (t *tracker) prefixChanged(old editedFact, value factValue, held bool) {
	if !old.news {
		return
	}
	c := Change{Kind: PrefixChanged, AreaID: old.near.area, RouterID: old.near.router, DR: old.far.router,
		Prefix: old.prefix, OldMetric: old.value.metric, Metric: value.metric}
	if !held {
		c.Kind = PrefixRemoved
	} else if !old.held {
		c.Kind = PrefixAdded
	}
	switch old.role {
	case lsaview.InterAreaPrefix:
		c.Detail = "a summary into area " + old.near.area.String()
	case lsaview.External:
		c.Detail = "external"
	case lsaview.NSSA:
		c.Detail = "NSSA external"
	}
	added := t.addChange(c)
	added.fact = old.fact
	added.derived = old.role == lsaview.InterAreaPrefix || held && old.held && value.forwardingAddr != old.value.forwardingAddr
}

func (t *tracker) routerChanged(old editedFact, value factValue, held bool, links map[link]bool) {
	r := t.graph.router(old.near.router)
	switch {
	case !held:
		r.flushedAt = t.step.at
	case !slices.Contains(r.areas, old.near.area):
		r.areas = append(r.areas, old.near.area)
		for l := range r.links { // they were taken on its neighbors' word
			if _, listed := links[l]; !listed {
				links[l] = false
			}
		}
	case old.held:
		t.addChange(Change{Kind: RouterChange, AreaID: old.near.area, RouterID: r.id, Detail: roleChanges(old.value, value)})
	}
}

func roleChanges(old, now factValue) string {
	var changes []string
	note := func(role string, was, is bool) {
		if is && !was {
			changes = append(changes, "now "+role)
		} else if was && !is {
			changes = append(changes, "no longer "+role)
		}
	}
	note("an ABR", old.abr, now.abr)
	note("an ASBR", old.asbr, now.asbr)
	note("a transit router", !old.noTransit, !now.noTransit)
	return strings.Join(changes, ", ")
}

func (t *tracker) costChanged(old editedFact, value factValue) {
	c := between(CostChange, old.near, old.far)
	l := linkOf(old.fact)
	if old.kind == transitFact {
		c = between(CostChange, old.near, port{})
		c.DR = old.far.router
		l = link{a: old.far}
	}
	c.OldMetric = old.value.metric
	c.Metric = value.metric
	added := t.addChange(c)
	added.link = l
	added.derived = l.virtual
}

// updateLink takes a link to be up if both routers advertise it (RFC 2328 §16.1 step 2b), or if one does and the
// capture lacks the other's Router-LSA.
func (t *tracker) updateLink(l link, news bool) {
	a, b := t.graph.router(l.a.router), t.graph.router(l.b.router)
	kind := linkFact
	if l.virtual {
		kind = virtualFact
	}
	_, forth := t.facts.get(fact{kind: kind, near: l.a, far: l.b})
	_, back := t.facts.get(fact{kind: kind, near: l.b, far: l.a})
	up := forth && back || forth && !slices.Contains(b.areas, l.a.area) || back && !slices.Contains(a.areas, l.a.area)
	if up == (a.links[l] != nil) {
		return
	}
	c := between(LinkUp, l.a, l.b)
	if up {
		a.links[l] = b
		b.links[l] = a
	} else {
		c.Kind = LinkDown
		delete(a.links, l)
		delete(b.links, l)
	}
	if l.virtual {
		c.Detail = "a virtual link"
	}
	if news {
		t.addLinkChange(c, l, port{})
	}
}

func (t *tracker) addLinkChange(c Change, l link, network port) {
	added := t.addChange(c)
	added.link = l
	added.network = network
	added.derived = l.virtual
	t.step.links = append(t.step.links, added)
}

func (t *tracker) claimChanged(f fact, held bool) {
	t.graph.router(f.near.router)
	t.graph.router(f.far.router)
	if t.graph.networks[f.far] == nil {
		t.graph.networks[f.far] = &network{claims: map[port]bool{}}
	}
	if f.kind == transitFact && held {
		t.graph.networks[f.far].claims[f.near] = true
	} else if f.kind == transitFact {
		delete(t.graph.networks[f.far].claims, f.near)
	}
}

// updateNetworks reports the attachments that went before those that came, since one interface can do both.
func (t *tracker) updateNetworks(news map[port]bool) {
	names := slices.SortedFunc(maps.Keys(news), port.compare)
	before := map[port][]port{}
	report := func(kind Kind, name, p port, all []port) {
		c := between(kind, p, port{})
		if len(all) == 2 {
			c = between(kind, p, all[1-slices.Index(all, p)])
		}
		c.DR = name.router
		if news[name] {
			t.addLinkChange(c, link{a: p}, name)
		}
	}
	for _, name := range names {
		n := t.graph.networks[name]
		before[name] = n.attached
		n.attached = t.attachedTo(name)
		for _, p := range before[name] {
			if !slices.Contains(n.attached, p) {
				maps.DeleteFunc(t.graph.router(p.router).networks, func(own port, on *network) bool { return own == p && on == n })
				report(LinkDown, name, p, before[name])
			}
		}
	}
	for _, name := range names {
		n := t.graph.networks[name]
		for _, p := range n.attached {
			if !slices.Contains(before[name], p) {
				t.graph.router(p.router).networks[p] = n
				report(LinkUp, name, p, n.attached)
			}
		}
		if len(n.claims) == 0 {
			delete(t.graph.networks, name)
		}
	}
}

func (t *tracker) attachedTo(name port) (attached []port) {
	for p := range t.graph.networks[name].claims {
		if _, listed := t.facts.get(fact{kind: memberFact, near: port{area: p.area, router: p.router}, far: name}); listed {
			attached = append(attached, p)
		}
	}
	if len(attached) < 2 {
		return nil
	}
	slices.SortFunc(attached, port.compare)
	return attached
}

// updateConnected notes the routers that have left or joined the main part of the network.
func (t *tracker) updateConnected() {
	g := &t.graph
	t.step.partial = !t.complete && slices.ContainsFunc(g.ordered, func(r *router) bool { return r.areas == nil })
	main := t.mainComponent()
	for _, r := range g.ordered {
		connected := r.component == main
		if t.step.partial {
			connected = !r.isolated()
		}
		if connected && !r.connected {
			t.step.gained = append(t.step.gained, r)
		} else if !connected && r.connected {
			t.step.lost = append(t.step.lost, r)
			r.disconnectedAt = t.step.at
		}
		r.connected = connected
	}
}

// mainComponent numbers the connected parts of the network. It returns one whose Hellos are in the capture, and of those the
// one with most of the former main part.
func (t *tracker) mainComponent() (main int) {
	g := &t.graph
	unnumbered := g.components
	var best [3]int
	var members []*router
	for _, first := range g.ordered {
		if first.component > unnumbered {
			continue
		}
		g.components++
		members = g.number(first, members[:0])
		rank := [3]int{2: len(members)}
		for _, r := range members {
			if t.step.at.Sub(r.lastHello) < t.deadInterval && !r.flushedAt.Equal(t.step.at) {
				rank[0] = 1
			}
			if r.connected {
				rank[1]++
			}
		}
		if slices.Compare(rank[:], best[:]) > 0 {
			best = rank
			main = g.components
		}
	}
	return main
}

// number gives the latest component number to all that is connected with a router, and appends those routers.
func (g *graph) number(first *router, members []*router) []*router {
	visit := func(r *router) {
		if r.component != g.components {
			r.component = g.components
			members = append(members, r)
		}
	}
	visit(first)
	for done := 0; done < len(members); { // it grows meanwhile
		r := members[done]
		done++
		for _, neighbor := range r.links {
			visit(neighbor)
		}
		for _, n := range r.networks {
			if n.component == g.components {
				continue
			}
			n.component = g.components
			for _, p := range n.attached {
				visit(g.routers[p.router])
			}
		}
	}
	return members
}
