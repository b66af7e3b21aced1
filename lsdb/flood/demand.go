package flood

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// overdueMargin is how late a refresh may be, and how often that is checked.
const overdueMargin = 5 * time.Minute

// SetFloodReduction turns the flooding of RFC 1793 §3.3 on or off: LSAs leave with the DoNotAge bit, and refreshes are not
// flooded. It may be on only while every router of the area can process DoNotAge LSAs (§2.5).
func (l *Link) SetFloodReduction(now time.Time, on bool) {
	switch {
	case !on:
		l.reduced = false
	case !l.reduced:
		l.reduced = true
		for _, a := range l.adjacencies {
			if a.phase != belowExchange {
				a.agingUntil = now
			}
		}
	}
}

// SetDoNotAgeAllowed says whether a router of the link's area may be withholding refreshes. Once it has been called,
// the DoNotAge bit is passed on only to neighbors whose own LSAs have the DC-bit.
func (l *Link) SetDoNotAgeAllowed(now time.Time, allowed bool) {
	l.supportsDoNotAge = true
	l.setDoNotAgeAllowed(allowed)
	if allowed && l.flooder.overdueCheckAt.IsZero() {
		l.flooder.overdueCheckAt = now.Add(overdueMargin)
	}
}

func (l *Link) setDoNotAgeAllowed(allowed bool) {
	if l.doNotAgeAllowed {
		l.flooder.doNotAgeLinks--
	}
	if allowed {
		l.flooder.doNotAgeLinks++
	}
	l.doNotAgeAllowed = allowed
}

// offerOverdue sends neighbors the aging LSAs whose refresh is overdue. One that has withheld the refresh answers with it
// (RFC 2328 §13 step 8). RFC 1793 waits for MaxAge instead, which takes the LSA's routes away (§4.2, time T4).
func (f *Flooder) offerOverdue(now time.Time) {
	if !timer.Due(now, f.overdueCheckAt) {
		return
	}
	f.overdueCheckAt = time.Time{}
	if f.doNotAgeLinks == 0 {
		return
	}
	f.overdueCheckAt = now.Add(overdueMargin)
	for store := range f.db.Stores() {
		for entry := range store.All() {
			if held := entry.At(now); held.Live() && !held.DoNotAge() && held.Age() > lsa.RefreshTime+overdueMargin {
				f.offer(now, store, held.Key())
			}
		}
	}
}

func (f *Flooder) offer(now time.Time, store *lsdb.Store, key lsa.Key) {
	for _, l := range f.links {
		for _, a := range l.adjacencies {
			if l.doNotAgeAllowed && a.phase == full && l.storeFor(key.Type) == store {
				a.replies.push(key, struct{}{})
				l.schedule(now)
			}
		}
	}
}

// outgoing returns an LSA as it leaves the interface (RFC 2328 §13.3 step 5, RFC 1793 §3.3 step 2).
func (l *Link) outgoing(held lsa.LSA, to []*Adjacency) lsa.LSA {
	sent := held.WithAge(held.Age() + l.config.TransmitDelay)
	// The age of a Grace-LSA measures the grace period, so it always ages (RFC 3623 Appendix A).
	if l.reduced && held.Key().Type != lsa.TypeGrace {
		return sent.WithDoNotAge()
	}
	if sent.DoNotAge() && slices.ContainsFunc(to, (*Adjacency).mayMisreadDoNotAge) {
		return sent.WithAge(lsa.MaxAge).WithAge(sent.Age()) // which clears the bit
	}
	return sent
}

// mayMisreadDoNotAge reports whether the neighbor has yet to show the DC-bit. A router without it takes a DoNotAge LSA for
// one past MaxAge, and BIRD then flushes it from the whole area. So it gets a copy that ages, although RFC 1793 §2.5 would let
// the flush happen. Should it prove to have the bit after all, offerOverdue mends that copy.
func (a *Adjacency) mayMisreadDoNotAge() bool {
	if !a.link.supportsDoNotAge || a.link.reduced || a.phase == belowExchange {
		return false
	}
	a.showedDCBit = a.showedDCBit || a.ownOptions()&lsa.OptionDC != 0
	return !a.showedDCBit
}

// ownOptions returns those of the neighbor's first Router-LSA, or else of its Link-LSA, or none.
func (a *Adjacency) ownOptions() lsa.Options {
	for _, t := range [...]lsa.Type{lsa.TypeRouter, lsa.TypeERouter} {
		if held, ok := a.link.get(lsa.Key{Type: t, AdvRouter: a.id}); ok && held.LSA.Live() {
			return optionsOf(held.LSA)
		}
	}
	for held := range a.link.stores[lsa.ScopeLink].All() {
		if a.showsOptionsIn(held.LSA.Key()) && held.LSA.Live() {
			return optionsOf(held.LSA)
		}
	}
	return 0
}

func (a *Adjacency) showsOptionsIn(key lsa.Key) bool {
	return key.AdvRouter == a.id && slices.Contains([]lsa.Type{lsa.TypeRouter, lsa.TypeERouter, lsa.TypeLink, lsa.TypeELink}, key.Type)
}

// optionsOf reads a Router-LSA or a Link-LSA, which have them in the same place in both formats (RFC 8362 §4.1, §4.7).
func optionsOf(l lsa.LSA) lsa.Options {
	body := l.Append(nil)[lsa.HeaderLen:]
	if len(body) < 4 {
		return 0
	}
	return lsa.Options(binary.BigEndian.Uint32(body) & 0xffffff)
}

// awaitsOptions reports whether the answer to our outstanding request will show if the neighbor has the DC-bit. Its requests
// for DoNotAge LSAs wait for that. Two routers cannot wait for each other, since a router's own LSAs are never DoNotAge.
func (a *Adjacency) awaitsOptions() bool {
	if a.requestsInFlight == 0 || !a.mayMisreadDoNotAge() {
		return false
	}
	for key, each := range a.requestList.all() {
		if !each.inFlight {
			break
		}
		if a.showsOptionsIn(key) {
			return true
		}
	}
	return false
}

// noteAgingCopy comes when the neighbor has described the instance that we have too, so that we do not send it ours.
func (a *Adjacency) noteAgingCopy(described lsa.Header) {
	if a.link.reduced && !described.DoNotAge {
		a.agingCopies.push(described.Key(), struct{}{})
	}
}

// needsRefresh reports whether the neighbor's copy of an LSA may age, in which case it gets one more refresh. RFC 1793 §3.3
// step 1 would withhold that too, and the copy would reach MaxAge and take its routes along (§4.2, time T4).
func (a *Adjacency) needsRefresh(key lsa.Key, oldInstalled time.Time) bool {
	_, described := a.agingCopies.remove(key)
	return a.phase != full || described || !oldInstalled.After(a.agingUntil)
}

// Probe sends the neighbor our Router-LSA once, which it has to acknowledge (RFC 3883 §2.1). After a wrap of its
// sequence number the neighbor may ignore that LSA (RFC 2328 §13 step 8), so it gets its own too.
func (a *Adjacency) Probe(now time.Time) {
	f := a.link.flooder
	for _, t := range [...]lsa.Type{lsa.TypeRouter, lsa.TypeERouter} {
		ours := lsa.Key{Type: t, AdvRouter: f.self}
		a.replies.push(ours, struct{}{})
		if f.late.wrapped.has(now, storeKey{a.link.storeFor(t), ours}) {
			a.replies.push(lsa.Key{Type: t, AdvRouter: a.id}, struct{}{})
		}
	}
	a.link.schedule(now)
}
