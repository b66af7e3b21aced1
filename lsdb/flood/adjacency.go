package flood

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A phase is as much of the neighbor's state as flooding needs.
type phase uint8

const (
	belowExchange phase = iota
	exchanging          // Exchange or Loading
	full
)

// An Adjacency is the flooding state of one neighbor. It takes no part in flooding until [Adjacency.Begin].
type Adjacency struct {
	link *Link
	id   lsa.RouterID
	addr netip.Addr
	late lateNeighbor
	lists
}

// lists holds a neighbor's three lists (RFC 2328 §10), and all else that is cleared with them.
type lists struct {
	phase phase
	mtu   int       // from the neighbor's DD packet
	began time.Time // when the neighbor entered Exchange

	summaryList []summaryPart // the Database summary list

	requestList      keyedQueue[lsa.Key, request] // the Link state request list
	requestsInFlight int                          // entries of the last Link State Request that are not answered yet
	requestAgainAt   time.Time
	incomplete       bool // LSAs were left out, since the LSDB is full

	// The Link state retransmission list is two queues, so that a backlog of routes does not delay a change of
	// topology.
	topology, bulk retransmitQueue
	early          keyedQueue[lsa.Key, time.Time] // entries that are sent once more before RxmtInterval, and when
	requestedAt    time.Time                      // of the neighbor's last Link State Request

	// The neighbor may hold these without the DoNotAge bit: those that it has described, and those installed until then.
	agingCopies keyedQueue[lsa.Key, struct{}]
	agingUntil  time.Time
	showedDCBit bool

	replies    keyedQueue[lsa.Key, struct{}]  // to be sent to this neighbor alone, once
	sentBack   keyedQueue[lsa.Key, time.Time] // replies to older instances within the last MinLSArrival
	directAcks []lsa.Header
}

type summaryPart struct {
	store  *lsdb.Store
	cursor *lsdb.Cursor
}

// A request is an entry of the request list. It keeps only the fields that identify the instance, since a whole LSDB
// may be on the list.
type request struct {
	describedAt  time.Duration // after the exchange began
	seq          lsa.Seq
	checksum     uint16
	age          uint16 // in seconds
	ages         bool   // it is neither at MaxAge nor DoNotAge
	inFlight     bool
	olderAnswers uint8 // how often an older instance has come since it was asked for
}

func (r *request) setInstance(h lsa.Header, at time.Duration) {
	r.describedAt = at
	r.seq = h.Seq
	r.checksum = h.Checksum
	r.age = uint16(min(h.Age, lsa.MaxAge) / time.Second)
	r.ages = h.Age < lsa.MaxAge && !h.DoNotAge
}

func (r *request) instance(age time.Duration) lsa.Header {
	return lsa.Header{Age: age, Seq: r.seq, Checksum: r.checksum}
}

const maxOlderAnswers = 8

// AddAdjacency makes the state for a neighbor.
func (l *Link) AddAdjacency(id lsa.RouterID, addr netip.Addr) *Adjacency {
	a := &Adjacency{link: l, id: id, addr: addr}
	if len(l.adjacencies) == 0 {
		l.flooder.links = append(l.flooder.links, l)
	}
	l.adjacencies = append(l.adjacencies, a)
	return a
}

// Close forgets the neighbor.
func (a *Adjacency) Close() {
	a.Reset()
	l := a.link
	l.flooder.late.adjacencyClosed(a) // late rule 5
	l.adjacencies = without(l.adjacencies, a)
	if len(l.adjacencies) == 0 {
		l.flooder.links = without(l.flooder.links, l)
		l.floodQueue = keyedQueue[lsa.Key, lsa.LSA]{}
	}
}

// SetAddr changes the neighbor's address.
func (a *Adjacency) SetAddr(addr netip.Addr) { a.addr = addr }

// Begin starts a database exchange, as the neighbor enters Exchange (RFC 2328 §10.3). mtu is that of the neighbor's DD
// packet, or zero; packets for it fit the smaller of that and our own.
func (a *Adjacency) Begin(now time.Time, mtu int) {
	a.Reset()
	a.phase = exchanging
	a.mtu = mtu
	a.began = now
	f := a.link.flooder
	f.late.exchangeBegan(a) // late rule 5
	f.exchanging++
	for _, store := range a.link.stores {
		if store != nil {
			a.summaryList = append(a.summaryList, summaryPart{store, store.Cursor()})
		}
	}
	// MaxAge LSAs go on the retransmission list, and not on the summary list.
	for held, flushed := range f.maxAgeList.all() {
		if a.link.storeFor(held.key.Type) == held.store && !a.link.areaExcludes(held.key.Type) {
			a.addRetransmit(held.key, retransmission{due: now, maxAge: *flushed})
		}
	}
}

// Finish ends the exchange, as the neighbor becomes Full.
func (a *Adjacency) Finish() {
	if a.phase == exchanging {
		a.phase = full
		a.summaryList = nil
		a.link.flooder.exchangeEnded()
	}
}

// Reset clears the three lists, as the neighbor falls below Exchange.
func (a *Adjacency) Reset() {
	for _, part := range a.retransmitQueues() {
		for key := range part.all() {
			a.removeRetransmit(key)
		}
	}
	a.Finish()
	a.lists = lists{}
}

// Requests is the length of the request list. In Loading, zero is the event LoadingDone. An update from another
// neighbor can bring that about too, and then makes this link due.
func (a *Adjacency) Requests() int { return a.requestList.len() }

// Describe fills a Database Description (DD) packet from the summary list (RFC 2328 §10.8). It appends as many headers
// as fit, less reserved bytes, and reports whether more may follow.
func (a *Adjacency) Describe(now time.Time, headers []lsa.Header, reserved int) (_ []lsa.Header, more bool) {
	room := (a.room() - ddOverhead - reserved) / lsa.HeaderLen
	for len(a.summaryList) > 0 {
		if room == 0 {
			return headers, true
		}
		e, ok := a.summaryList[0].cursor.Next()
		if !ok {
			a.summaryList = a.summaryList[1:]
		} else if l := e.At(now); l.Live() && !a.link.areaExcludes(l.Key().Type) { // a flush goes on the retransmission list instead
			h := l.Header()
			h.DoNotAge = h.DoNotAge && !a.mayMisreadDoNotAge()
			headers = append(headers, h)
			room--
		}
	}
	return headers, false
}

// Described takes the headers of the neighbor's next DD packet, and puts those that are more recent than ours on the
// request list (RFC 2328 §10.6). An error is the neighbor event SeqNumberMismatch.
func (a *Adjacency) Described(now time.Time, headers []lsa.Header) error {
	if a.phase != exchanging {
		return ErrNotExchanging
	}
	f := a.link.flooder
	f.late.ddReceived(a) // late rule 8
	at := now.Sub(a.began)
	for _, h := range headers {
		key := h.Key()
		store := a.link.storeFor(h.Type)
		if store == nil {
			return fmt.Errorf("%v: %w", key, ErrScope)
		}
		if a.link.areaExcludes(h.Type) {
			continue
		}
		order := 1
		if held, ok := store.Get(key); ok {
			order = lsa.Compare(h, held.At(now).Header())
			if order >= 0 {
				a.skipInSummary(store, key)
			}
			if order == 0 {
				a.noteAgingCopy(h)
			}
		}
		if order <= 0 {
			continue
		}
		if h.AdvRouter == f.self { // it is from before our restart
			f.late.expectStaleUpdates(a) // late rule 5
		}
		if a.requestList.len() >= limitFor(f.limits.LSAs, key) && !a.onRequestList(key) {
			a.incomplete = true
		} else {
			a.requestList.add(key).setInstance(h, at)
		}
	}
	if a.requestsInFlight == 0 && a.requestList.len() > 0 {
		a.link.schedule(now)
	}
	return nil
}

// skipInSummary takes an LSA that the neighbor already has off the summary list (RFC 5243).
func (a *Adjacency) skipInSummary(store *lsdb.Store, key lsa.Key) {
	for _, part := range a.summaryList {
		if part.store == store {
			part.cursor.Skip(key)
		}
	}
}

// describedSameOrNewer is step 1b of RFC 2328 §13.3: it reports whether the neighbor described this instance or a newer one,
// and drops a request that this instance meets.
func (a *Adjacency) describedSameOrNewer(now time.Time, h lsa.Header) bool {
	listed := a.requestList.get(h.Key())
	if listed == nil {
		return false
	}
	age := time.Duration(listed.age) * time.Second
	if listed.ages { // add the time since it was described, or the same instance could look older than the request
		age = min(age+now.Sub(a.began)-listed.describedAt, lsa.MaxAge-time.Second)
	}
	order := lsa.Compare(h, listed.instance(age))
	if order >= 0 {
		a.removeRequest(now, h.Key())
	}
	return order <= 0
}

// removeRequestIfMet removes a request that the neighbor's own copy satisfies. Ages are not compared: a DD packet keeps
// the ages of its first transmission, however long it is retransmitted.
func (a *Adjacency) removeRequestIfMet(now time.Time, h lsa.Header) {
	if listed := a.requestList.get(h.Key()); listed != nil && lsa.Compare(h, listed.instance(h.Age)) >= 0 {
		a.removeRequest(now, h.Key())
	}
}

func (a *Adjacency) onRequestList(key lsa.Key) bool { return a.requestList.get(key) != nil }

func (a *Adjacency) isDR() bool { return a.id == a.link.dr }

func (a *Adjacency) removeRequest(now time.Time, key lsa.Key) {
	removed, ok := a.requestList.remove(key)
	if removed.inFlight {
		a.requestsInFlight--
	}
	if ok && (a.requestsInFlight == 0 || a.replies.len() > 0 && a.showsOptionsIn(key)) {
		a.link.schedule(now) // for the next request, LoadingDone, or the replies that have waited
	}
}
