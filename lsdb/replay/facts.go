package replay

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/hostname"
	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const (
	// An LSA is at most this old when the flooding of its origination reaches the capture.
	freshAge = 15 * time.Second
	// The LSAs of a router that has been gone for this long are aging out, which is no news.
	agingOutAfter = 25 * time.Minute
)

// A port is one interface of a router. Of a DR, it also names a transit network.
type port struct {
	area   lsa.AreaID
	router lsa.RouterID
	id     lsa.InterfaceID
}

func (p port) compare(q port) int {
	return cmp.Or(cmp.Compare(p.router, q.router), cmp.Compare(p.id, q.id), cmp.Compare(p.area, q.area))
}

type factKind uint8

const (
	routerFact  factKind = iota // near.router is in near.area
	linkFact                    // near has a point-to-point link to far
	virtualFact                 // or a virtual link
	transitFact                 // near is attached to the network far
	memberFact                  // the network far lists near.router
	prefixFact                  // near.router advertises prefix, on the network far if that is set
)

// A fact is one statement of an LSA, without its metric.
type fact struct {
	kind      factKind
	role      lsaview.Role // of a prefix
	near, far port
	prefix    netip.Prefix
}

// A factValue is what can change about a fact that stays true.
type factValue struct {
	metric               uint32
	abr, asbr, noTransit bool
	type2                bool
	tag                  uint32
	forwardingAddr       netip.Addr
}

// An editedFact is a fact as it was before the current step.
type editedFact struct {
	fact
	held  bool
	value factValue
	news  bool // it changed, and was not merely heard for the first time
}

// facts holds what the live LSAs state. Several LSAs can state one fact.
type facts struct {
	values map[fact][]factValue
	edited []editedFact
	index  map[fact]int // into edited
}

func newFacts() facts { return facts{values: map[fact][]factValue{}, index: map[fact]int{}} }

func (f *facts) get(key fact) (_ factValue, held bool) {
	values := f.values[key]
	if len(values) == 0 {
		return factValue{}, false
	}
	return slices.MinFunc(values, func(a, b factValue) int { return cmp.Compare(a.metric, b.metric) }), true
}

func (f *facts) beforeEdit(key fact, news bool) {
	if i, known := f.index[key]; known {
		f.edited[i].news = f.edited[i].news || news
		return
	}
	value, held := f.get(key)
	f.index[key] = len(f.edited)
	f.edited = append(f.edited, editedFact{key, held, value, news})
}

func (f *facts) remove(key fact, value factValue) {
	values := f.values[key]
	if i := slices.Index(values, value); i >= 0 && len(values) > 1 {
		f.values[key] = slices.Delete(values, i, i+1)
	} else if i >= 0 {
		delete(f.values, key)
	}
}

// onChange watches the LSDB.
func (t *tracker) onChange(c lsdb.Change) {
	if !c.Significant() {
		return
	}
	news := t.isNews(c)
	t.openStep()
	t.eachFact(c.Domain.AreaID, c.Old, func(key fact, value factValue) {
		t.facts.beforeEdit(key, news)
		t.facts.remove(key, value)
	})
	t.eachFact(c.Domain.AreaID, c.New, func(key fact, value factValue) {
		t.facts.beforeEdit(key, news)
		t.facts.values[key] = append(t.facts.values[key], value)
	})
	key := c.Key()
	named := hostname.Names{}
	named.Add(c.New)
	if name := named[key.AdvRouter]; name != "" {
		t.hostnames[key.AdvRouter] = name
	}
	switch {
	case key.Type == lsa.TypeGrace && c.New.Live():
		t.addChange(Change{Kind: RouterRestart, RouterID: key.AdvRouter, Detail: "gracefully"})
	case t.reader.Role(key.Type) == lsaview.Router:
		t.watchForContention(c)
	}
}

func (t *tracker) isNews(c lsdb.Change) bool {
	if !c.New.Live() {
		r := t.graph.routers[c.Key().AdvRouter]
		return r == nil || r.connected || t.now.Sub(r.disconnectedAt) < agingOutAfter
	}
	return t.complete || !c.Old.IsZero() || c.New.Header().Seq == lsa.InitialSeq && c.New.Age() <= freshAge
}

func (t *tracker) eachFact(area lsa.AreaID, l lsa.LSA, yield func(fact, factValue)) {
	view, key := t.reader.ReadLive(l), l.Key()
	self := port{area: area, router: key.AdvRouter}
	if view.Role == lsaview.Link {
		return
	}
	if view.Role == lsaview.Router {
		yield(fact{kind: routerFact, near: self},
			factValue{abr: view.Flags&lsa.RouterB != 0, asbr: view.Flags&lsa.RouterE != 0, noTransit: view.Options&lsa.OptionR == 0})
	}
	for _, link := range view.Links {
		f := fact{near: port{area, key.AdvRouter, link.InterfaceID}, far: port{area, link.NeighborRouterID, link.NeighborInterfaceID}}
		switch link.Type {
		case lsa.LinkPointToPoint:
			f.kind = linkFact
		case lsa.LinkVirtual:
			f.kind = virtualFact
		case lsa.LinkTransit:
			f.kind = transitFact
		default:
			continue
		}
		yield(f, factValue{metric: uint32(link.Metric)})
	}
	for _, member := range view.AttachedRouters {
		yield(fact{kind: memberFact, near: port{area: area, router: member}, far: port{area, key.AdvRouter, lsa.InterfaceID(key.ID)}}, factValue{})
	}
	for _, p := range view.Prefixes {
		f := fact{kind: prefixFact, role: view.Role, near: self, prefix: p.Prefix}
		if view.Referenced.Role == lsaview.Network {
			f.far = port{area, view.Referenced.RouterID, view.Referenced.InterfaceID}
		}
		yield(f, factValue{metric: p.Metric, type2: p.Type2, tag: p.Tag, forwardingAddr: p.ForwardingAddr})
	}
}
