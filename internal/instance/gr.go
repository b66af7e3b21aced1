package instance

import (
	"cmp"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/origin"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
)

const (
	restartPoll = 50 * time.Millisecond
	// What the exporter declares can change the table, which can change what it declares.
	restartRounds = 3
)

// A Grace is what a graceful restart carries from one life to the next.
type Grace struct {
	Until time.Time
	Areas []lsa.AreaID // in which there was an adjacency
}

// A restart is the time in which we say nothing and forward by the routes of the life before (RFC 3623 §2):
//
//	relearning the database → calculating and declaring → over
type restart struct {
	Grace
	resumed    bool // this life began with one
	relearning bool
	rounds     int // of calculation that may still be needed
	lookAt     time.Time
	routerLSAs map[areaRouter][]lsa.ID // the Link State IDs of those that were received while relearning
}

type areaRouter struct {
	area   lsa.AreaID
	router lsa.RouterID
}

func (r *restart) noticeRouterLSA(c lsdb.Change) {
	if key := c.Key(); r.relearning && key.Type == lsa.TypeRouter {
		owner := areaRouter{c.Domain.AreaID, key.AdvRouter}
		ids := slices.DeleteFunc(r.routerLSAs[owner], func(id lsa.ID) bool { return id == key.ID })
		if c.New.Live() {
			ids = append(ids, key.ID)
		}
		r.routerLSAs[owner] = ids
		if len(ids) == 0 {
			delete(r.routerLSAs, owner)
		}
	}
}

// Resume makes the instance start gracefully. It must come before the first step.
func (in *Instance) Resume(now time.Time, g Grace) {
	in.restart = restart{Grace: g, resumed: true, relearning: true, rounds: restartRounds, lookAt: now, routerLSAs: map[areaRouter][]lsa.ID{}}
	in.setRestarting(true)
}

// Restarting reports whether a graceful restart is under way. Routes must not be passed on meanwhile.
func (in *Instance) Restarting() bool { return !in.restart.lookAt.IsZero() }

func (in *Instance) setRestarting(restarting bool) {
	hold := origin.HoldNone
	if restarting {
		hold = origin.HoldAll
	}
	in.originator.SetHold(hold)
	for _, p := range in.ports {
		p.SetRestarting(restarting)
	}
	if !restarting {
		in.restart = restart{resumed: in.restart.resumed}
	}
}

// continueRestart is §2.2 and §2.3. Summaries and externals are held until all are declared, so that those which are
// unchanged are not flushed and originated again.
func (in *Instance) continueRestart(now time.Time) {
	r := &in.restart
	if !timer.Due(now, r.lookAt) || in.calculating {
		return
	}
	r.lookAt = now
	switch {
	case r.relearning:
		outcome := in.restartOutcome(now)
		if outcome == "" {
			r.lookAt = now.Add(restartPoll)
			return
		}
		in.config.Log.Info("graceful restart ends", "cause", outcome)
		r.relearning = false
		in.exporter.Adopt()
		in.reoriginateIntraArea(now)
		in.startCalculation()
	case in.exporter.Busy(), in.originator.Busy():
	case r.rounds > 0:
		r.rounds--
		in.startCalculation()
	default:
		in.setRestarting(false)
	}
}

// reoriginateIntraArea is steps 1 and 2 of §2.3, which come before the calculation: no neighbor has given back our LSAs of
// an area in which we have none.
func (in *Instance) reoriginateIntraArea(now time.Time) {
	in.redescribeLinks() // each link and prefix goes into the LSA that had it before the restart
	in.describe(now)
	in.originator.SetHold(origin.HoldAllButIntraArea)
	for in.originator.Busy() {
		in.originator.Advance(now)
	}
}

// restartOutcome is empty while the restart goes on.
func (in *Instance) restartOutcome(now time.Time) string {
	if !now.Before(in.restart.Until) {
		return "the grace period is over"
	}
	if slices.ContainsFunc(in.ports, (*Port).exchanging) {
		return "" // the database may hold half of a router's LSAs
	}
	restored := true
	for _, area := range in.restart.Areas {
		links, held := in.linksOf(area, in.config.RouterID)
		if !held && slices.ContainsFunc(in.ports, func(p *Port) bool { return p.Config().AreaID == area && p.hasFull() }) {
			return "a neighbor does not have our Router-LSA"
		}
		restored = restored && (held || !slices.ContainsFunc(in.settings.Areas, func(a origin.Area) bool { return a.ID == area }))
		for _, link := range links {
			if in.disowned(area, link) {
				return "a neighbor has stopped helping"
			}
			restored = restored && in.restored(area, link)
		}
	}
	if restored {
		return "all adjacencies are back"
	}
	return ""
}

// linksOf returns the links of a router, and whether any of its Router-LSAs is held.
func (in *Instance) linksOf(area lsa.AreaID, router lsa.RouterID) (links []lsa.RouterLink, held bool) {
	for _, id := range in.restart.routerLSAs[areaRouter{area, router}] {
		if body, ok := in.liveBody(area, lsa.Key{Type: lsa.TypeRouter, ID: id, AdvRouter: router}).(*lsa.Router); ok {
			links, held = append(links, body.Links...), true
		}
	}
	return links, held
}

func (in *Instance) liveBody(area lsa.AreaID, key lsa.Key) (body lsa.Body) {
	if held, _ := in.DB.Get(lsdb.Area(area), key); held.LSA.Live() {
		body, _ = held.LSA.Body()
	}
	return body
}

// attachedTo returns the routers on the network that one of our transit links leads to.
func (in *Instance) attachedTo(area lsa.AreaID, link lsa.RouterLink) []lsa.RouterID {
	network, _ := in.liveBody(area, lsa.Key{Type: lsa.TypeNetwork, ID: lsa.ID(link.NeighborInterfaceID), AdvRouter: link.NeighborRouterID}).(*lsa.Network)
	return cmp.Or(network, &lsa.Network{}).Routers
}

// partners returns the neighbors that one of our links from before the restart stands for.
func (in *Instance) partners(area lsa.AreaID, link lsa.RouterLink) []lsa.RouterID {
	self := in.config.RouterID
	if link.Type != lsa.LinkTransit || link.NeighborRouterID != self {
		return []lsa.RouterID{link.NeighborRouterID}
	}
	return slices.DeleteFunc(in.attachedTo(area, link), func(id lsa.RouterID) bool { return id == self })
}

// disowned reports whether the far end of a link from before the restart no longer has it.
func (in *Instance) disowned(area lsa.AreaID, link lsa.RouterLink) bool {
	self, transit := in.config.RouterID, link.Type == lsa.LinkTransit
	if transit && !slices.Contains(in.attachedTo(area, link), self) {
		return true
	}
	return slices.ContainsFunc(in.partners(area, link), func(partner lsa.RouterID) bool {
		theirs, held := in.linksOf(area, partner)
		return held && !slices.ContainsFunc(theirs, func(back lsa.RouterLink) bool {
			if transit {
				return back.NeighborRouterID == link.NeighborRouterID && back.NeighborInterfaceID == link.NeighborInterfaceID
			}
			return back.NeighborRouterID == self && back.NeighborInterfaceID == link.InterfaceID
		})
	})
}

// restored reports whether the adjacencies behind a link from before the restart are Full again.
func (in *Instance) restored(area lsa.AreaID, link lsa.RouterLink) bool {
	at := slices.IndexFunc(in.ports, func(p *Port) bool { return p.working == link.InterfaceID && p.Config().AreaID == area })
	if at < 0 {
		return false
	}
	p := cmp.Or(in.ports[at].active, in.ports[at])
	if dr, _ := p.Designated(); link.Type == lsa.LinkTransit && dr != link.NeighborRouterID {
		return false
	}
	return !slices.ContainsFunc(in.partners(area, link), func(partner lsa.RouterID) bool {
		n := p.Neighbor(partner)
		return n == nil || n.State() != neighbor.Full
	})
}
