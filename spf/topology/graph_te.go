package topology

import (
	"cmp"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

const notAdvertised = -1

// arcTE is an arc's TE attributes, with those that constraints ask for side by side in memory.
type arcTE struct {
	all           *lsa.TE
	metric, delay int64         // or notAdvertised
	bandwidth     lsa.Bandwidth // zero if it advertises none
	firstGroups   uint32        // the admin groups 0 to 31
	srlgs         []uint32
}

// decodedTE holds the attributes that a topology has decoded. It does not change once it is shared.
type decodedTE struct {
	links []LinkAttributes
	te    []arcTE // of each
}

// inheritFrom spares a new topology the decoding of the attributes that it shares with an earlier one.
func (t *Topology) inheritFrom(earlier *Topology) { t.derived.te.Store(earlier.derived.te.Load()) }

// directionOfHop names the attributes of the interface that a hop leaves by.
func directionOfHop(h Hop) LinkAttributes {
	return directionOf(h.AreaID, h.From, cmp.Or(h.Segment.DR, h.To.RouterID))
}

func (t *Topology) attributesOf(h Hop) LinkAttributes {
	return find(t.LinkAttributes, directionOfHop(h))
}

func (g *graph) decodeTE() []arcTE {
	decoded := decodeLinks(g.LinkAttributes, cmp.Or(g.derived.te.Load(), new(decodedTE)))
	g.derived.te.Store(decoded)
	byArc := slices.Repeat([]arcTE{newArcTE(new(lsa.TE))}, len(g.heads))
	// The attributes are sorted by router and interface, so those of one router are next to each other.
	first := make(map[areaRouter]int, len(g.routerIDs))
	for i := len(g.LinkAttributes) - 1; i >= 0; i-- {
		first[areaRouter{g.LinkAttributes[i].AreaID, g.LinkAttributes[i].RouterID}] = i
	}
	for a := range byArc {
		h := g.hopOf(arcID(a))
		start, has := first[areaRouter{h.AreaID, h.From.RouterID}]
		if !has {
			continue
		}
		own := g.LinkAttributes[start:min(len(g.LinkAttributes), start+len(g.outgoing[g.tail(arcID(a))]))]
		if at, found := slices.BinarySearchFunc(own, directionOfHop(h), LinkAttributes.compare); found {
			byArc[a] = decoded.te[start+at]
		}
	}
	return byArc
}

func decodeLinks(links []LinkAttributes, earlier *decodedTE) *decodedTE {
	decoded := &decodedTE{links, make([]arcTE, len(links))}
	distinct := map[Frozen[lsa.TE]]arcTE{}
	next := 0
	for i, l := range links {
		for next < len(earlier.links) && earlier.links[next].compare(l) < 0 {
			next++
		}
		if next < len(earlier.links) && earlier.links[next].TE == l.TE {
			decoded.te[i] = earlier.te[next]
			continue
		}
		if _, known := distinct[l.TE]; !known {
			distinct[l.TE] = newArcTE(new(l.TE.Get()))
		}
		decoded.te[i] = distinct[l.TE]
	}
	return decoded
}

func newArcTE(all *lsa.TE) arcTE {
	te := arcTE{all: all, metric: notAdvertised, delay: notAdvertised, srlgs: slices.Clip(all.SRLGs)}
	if all.Metric != nil {
		te.metric = int64(*all.Metric)
	}
	if all.Delay != nil {
		te.delay = int64(*all.Delay)
	} else if all.DelayRange != nil {
		te.delay = int64(all.DelayRange.Min)
	}
	if all.AdminGroup != nil { // it wins over the extended one (RFC 7308 §2.3.1)
		te.firstGroups = *all.AdminGroup
	} else if len(all.ExtendedAdminGroup) > 0 {
		te.firstGroups = all.ExtendedAdminGroup[0]
	}
	var bandwidths []lsa.Bandwidth
	if all.UnreservedBandwidth != nil {
		bandwidths = append(bandwidths, all.UnreservedBandwidth[7])
	}
	for _, b := range []*lsa.Bandwidth{all.MaxBandwidth, all.MaxReservableBandwidth, all.ResidualBandwidth, all.AvailableBandwidth} {
		if b != nil {
			bandwidths = append(bandwidths, *b)
		}
	}
	if bandwidths != nil {
		te.bandwidth = slices.Min(bandwidths)
	}
	return te
}

// countGroups says in how many of some admin groups the arc is.
func (te *arcTE) countGroups(groups []uint32) (count int) {
	for _, group := range groups {
		var word uint32
		if group < 32 {
			word = te.firstGroups
		} else if int(group/32) < len(te.all.ExtendedAdminGroup) {
			word = te.all.ExtendedAdminGroup[group/32]
		}
		count += int(word >> (group % 32) & 1)
	}
	return count
}

// srlgsOf returns the groups that either end advertises for an edge, since what cuts one direction cuts both.
func (g *graph) srlgsOf(a arcID) []uint32 {
	te := g.te()
	return append(te[a].srlgs, te[a.reverse()].srlgs...)
}

// findSRLGMembers returns at least one direction of each edge in each group.
func (g *graph) findSRLGMembers() map[uint32][]arcID {
	members := map[uint32][]arcID{}
	for a, te := range g.te() {
		for _, id := range te.srlgs {
			members[id] = append(members[id], arcID(a))
		}
	}
	return members
}
