package flood

import (
	"cmp"
	"math"
	"time"

	"github.com/ospfv3/ospfv3/internal/defaults"
	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const (
	minMTU     = 1280 // RFC 8200 §5
	maxTrailer = 256
)

// LinkConfig describes a link. Zero durations and a zero MTU take the usual values: 5 s, 1 s and 1500.
type LinkConfig struct {
	InterfaceID        lsa.InterfaceID
	AreaID             lsa.AreaID
	PointToPoint       bool // there is no Designated Router, and every neighbor is adjacent
	Unicast            bool // there is no multicast, so each adjacency is sent its own copy
	Stub               bool // the link takes no LSAs of AS scope
	MTU                int  // of IPv6
	Trailer            int  // the bytes that follow each packet, for its authentication
	RetransmitInterval time.Duration
	TransmitDelay      time.Duration
	// Options, unless zero, are ours in the area. Without the E-bit the link takes no Inter-Area-Router-LSAs, and without
	// the N-bit no NSSA-LSAs.
	Options lsa.Options
}

// A Link is the flooding state of one interface.
type Link struct {
	flooder          *Flooder
	config           LinkConfig
	stores           [lsa.ScopeReserved + 1]*lsdb.Store // by scope; nil for a scope that has no place here
	dr, bdr          lsa.RouterID
	adjacencies      []*Adjacency
	reduced          bool // see SetFloodReduction
	supportsDoNotAge bool
	doNotAgeAllowed  bool

	floodQueue    keyedQueue[lsa.Key, lsa.LSA] // LSAs that wait to be flooded out of the interface
	burstAt       time.Time                    // when the last full burst of them left
	delayedAcks   []lsa.Header
	delayedAcksAt time.Time

	due         time.Time // nothing is due before this
	rescheduled bool
}

// AddLink starts flooding on an interface, whose Interface ID no other link in its area may have.
func (f *Flooder) AddLink(config LinkConfig) *Link {
	config.RetransmitInterval = cmp.Or(max(config.RetransmitInterval, 0), defaults.RetransmitInterval)
	config.TransmitDelay = max(cmp.Or(config.TransmitDelay, defaults.TransmitDelay), time.Second) // an age counts whole seconds
	l := &Link{flooder: f, config: config}
	l.SetMTU(config.MTU)
	l.SetTrailer(config.Trailer)
	l.stores[lsa.ScopeLink] = f.db.Store(l.Domain())
	l.stores[lsa.ScopeArea] = f.db.Store(lsdb.Area(config.AreaID))
	if !config.Stub {
		l.stores[lsa.ScopeAS] = f.db.Store(lsdb.AS())
	}
	return l
}

// Close ends the link's adjacencies and drops the LSAs of link scope.
func (l *Link) Close() {
	for len(l.adjacencies) > 0 {
		l.adjacencies[0].Close()
	}
	f := l.flooder
	l.setDoNotAgeAllowed(false)
	store := l.stores[lsa.ScopeLink]
	for e := range store.All() {
		f.maxAgeList.remove(storeKey{store, e.LSA.Key()})
	}
	if l.rescheduled {
		f.rescheduled = without(f.rescheduled, l)
	}
	f.db.Drop(l.Domain())
}

// Config returns the configuration, with its defaults filled in.
func (l *Link) Config() LinkConfig { return l.config }

// Domain is where the link's own LSAs are held.
func (l *Link) Domain() lsdb.Domain { return lsdb.Link(l.config.AreaID, l.config.InterfaceID) }

// RouterID is that of our own router.
func (l *Link) RouterID() lsa.RouterID { return l.flooder.self }

// SetMTU changes the MTU. It is kept between 1280 and 65535, which is all that IPv6 and a DD packet allow.
func (l *Link) SetMTU(mtu int) {
	l.config.MTU = min(max(cmp.Or(mtu, defaults.MTU), minMTU), math.MaxUint16)
}

// SetTrailer changes the room that packets leave for a trailer, which is at most 256 bytes.
func (l *Link) SetTrailer(bytes int) { l.config.Trailer = min(max(bytes, 0), maxTrailer) }

// SetDesignated records the DR and the BDR after an election.
func (l *Link) SetDesignated(dr, backup lsa.RouterID) { l.dr, l.bdr = dr, backup }

// NeedsAdjacency reports whether flooding on this link passes between us and a neighbor (RFC 2328 §10.4).
func (l *Link) NeedsAdjacency(neighbor lsa.RouterID) bool {
	return l.config.PointToPoint || l.isDROrBDR(l.flooder.self) || l.isDROrBDR(neighbor)
}

func (l *Link) isDROrBDR(id lsa.RouterID) bool { return id == l.dr || id == l.bdr }

func (l *Link) isBDR() bool { return l.bdr == l.flooder.self }

// storeFor returns where an LSA of this type belongs when it is on this link, or nil (RFC 5340 §4.5.1, §4.5.3).
func (l *Link) storeFor(t lsa.Type) *lsdb.Store { return l.stores[t.Scope()] }

// areaExcludes reports whether the type of the link's area forbids an LS type whose flooding scope it otherwise has.
func (l *Link) areaExcludes(t lsa.Type) bool {
	const scopeBits, asScope = 0x6000, 0x4000
	options := l.config.Options
	switch extended := l.flooder.extended; {
	case t == lsa.TypeInterAreaRouter, extended && t == lsa.TypeEInterAreaRouter: // erratum 3746 of RFC 2328
		return options != 0 && options&lsa.OptionE == 0
	case t == lsa.TypeNSSA, extended && t == lsa.TypeENSSA: // RFC 3101 §2.3
		return options != 0 && options&lsa.OptionN == 0
	}
	return l.config.Stub && t&scopeBits == asScope // even if it is unknown and lacks the U-bit (RFC 5340 §4.5.1)
}

// Deadline is when [Link.Advance] is next due, or the zero time.
func (l *Link) Deadline() time.Time { return l.due }

// schedule makes the link due no later than at.
func (l *Link) schedule(at time.Time) {
	if earliest := timer.Earliest(l.due, at); !earliest.Equal(l.due) {
		l.due = earliest
		if !l.rescheduled {
			l.rescheduled = true
			l.flooder.rescheduled = append(l.flooder.rescheduled, l)
		}
	}
}

// flood is RFC 2328 §13.3 for one eligible interface. It reports whether the LSA is to be sent there.
func (l *Link) flood(e lsdb.Entry, h lsa.Header, template retransmission, from source) bool {
	now := e.Installed
	key := h.Key()
	if l.areaExcludes(h.Type) {
		return false
	}
	l.floodQueue.remove(key)

	// (1) Examine each neighbor on the interface.
	added := false
	for _, a := range l.adjacencies {
		// (1a) A neighbor below Exchange takes no part in flooding.
		if a.phase == belowExchange {
			continue
		}

		// §13 step 5c: the old copy leaves the retransmission list.
		old := a.removeRetransmit(key)

		// (1b) Skip a neighbor that has described this instance, or a more recent one.
		skip := a.describedSameOrNewer(now, h)

		// (1c) Skip the neighbor that the LSA came from.
		isSender := a == from.Adjacency
		if isSender {
			skip = !from.echoToSender // late rules 1, 5 and 6
		}
		if skip {
			continue
		}

		// RFC 1793 §3.3 (1): a refresh does not cross a demand circuit.
		if l.reduced && !a.needsRefresh(key, from.oldInstalled) && !template.changed && template.maxAge == nil && old.due.IsZero() && !isSender {
			continue
		}

		// (1d) Add the LSA to the neighbor's retransmission list.
		a.addRetransmit(key, retransmission{
			due:     now.Add(l.config.RetransmitInterval),
			maxAge:  template.maxAge,
			changed: template.changed || old.changed,
			echo:    isSender,
		})
		if !isSender {
			added = true
			a.retransmitEarlyIfTooSoon(now, key, from.oldInstalled)
		}
	}

	// (2) If it went on no retransmission list, there is no need to flood it here.
	if !added {
		return false
	}

	// (3) If it came from this link's DR or BDR, the other neighbors have it already.
	if from.on(l) && l.isDROrBDR(from.id) {
		return false
	}

	// (4) If it came from this link and we are the BDR, the DR floods it.
	if from.on(l) && l.isBDR() {
		return false
	}

	// (5) Flood it out of the interface.
	l.floodQueue.push(key, e.LSA)
	l.schedule(now)
	return true
}
