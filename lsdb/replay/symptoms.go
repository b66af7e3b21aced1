package replay

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
)

const (
	// A router may repeat itself to a dead neighbor for the dead interval. Beyond that, so many packets are a symptom.
	repeatsInAStreak = 6
	// So many retransmissions are a storm however soon they end.
	repeatsInABurst = 500
	// Two routers with one Router ID overwrite each other's Router-LSA at least this often, and so many times prove it.
	contestPeriod = 150 * time.Second
	contestSwaps  = 3
)

// A sender is a router on one link of the capture.
type sender struct {
	link   string
	router lsa.RouterID
}

// A streak is packets that repeat without a long pause.
type streak struct {
	since, last time.Time
	count       int
	reported    bool
}

func (s *streak) add(now time.Time, maxPause time.Duration) {
	if now.Sub(s.last) > maxPause {
		*s = streak{since: now}
	}
	s.last = now
	s.count++
}

// A speaker is the last Hello from one address.
type speaker struct {
	at        time.Time
	id        lsa.InterfaceID
	dr        lsa.RouterID
	neighbors []lsa.RouterID
}

// An exchange is the DD packets and Link State Requests from one router to one address.
type exchange struct {
	streak
	at      time.Time
	seq     uint32
	request lsa.Key
	mtu     uint16
}

type conversation struct {
	sender
	addr netip.Addr
}

type transmission struct {
	conversation
	key lsa.Key
	seq lsa.Seq
}

// A contest is the evidence that two routers have one Router ID.
type contest struct {
	streak
	rivalLinks []lsa.RouterLink // of the Router-LSA that was last overwritten
}

type symptoms struct {
	speakers  map[sender]map[netip.Addr]*speaker
	homes     map[port]string // the link on which each interface was first heard
	merged    bool
	exchanges map[conversation]*exchange
	repeats   map[transmission]time.Time
	storms    map[sender]*streak
	contests  map[lsa.RouterID]*contest
	prunedAt  time.Time
}

func newSymptoms() symptoms {
	return symptoms{
		speakers: map[sender]map[netip.Addr]*speaker{}, homes: map[port]string{}, exchanges: map[conversation]*exchange{},
		repeats: map[transmission]time.Time{}, storms: map[sender]*streak{}, contests: map[lsa.RouterID]*contest{},
	}
}

// addSymptom adds an event that stands alone.
func (t *tracker) addSymptom(c Change, uncertain string) *draft {
	c.Time = t.stamp()
	d := &draft{Event: Event{Change: c, End: c.Time, Uncertain: uncertain}, first: t.now, last: t.now}
	t.drafts = append(t.drafts, d)
	t.keepBatchOpen(t.now)
	return d
}

func (t *tracker) examine(record capture.Record, p *packet.Packet) {
	from := sender{record.Interface, p.RouterID}
	switch body := p.Body.(type) {
	case *packet.Hello:
		t.examineHello(from, record, p.AreaID, body)
	case *packet.Description:
		t.exchanged = t.exchanged || len(body.Headers) > 0
		x := t.exchange(conversation{from, record.Dst})
		first := body.Flags&packet.FlagInit != 0
		x.mtu = body.MTU
		if first { // the neighbor will now ask for LSAs that it was sent before
			delete(t.symptoms.storms, from)
		}
		if first || body.Seq == x.seq {
			t.examineRepeat(from, x, "it repeats its DD packet")
		} else if body.Flags&packet.FlagMore == 0 {
			x.streak = streak{}
		}
		x.seq = body.Seq
	case *packet.Request:
		x := t.exchange(conversation{from, record.Dst})
		if len(body.Keys) > 0 && body.Keys[0] == x.request {
			t.examineRepeat(from, x, fmt.Sprint("it keeps requesting ", x.request))
		} else if len(body.Keys) > 0 {
			x.request = body.Keys[0]
			x.streak = streak{}
		}
	case *packet.Update:
		t.examineUpdate(conversation{from, record.Dst})
	}
	if t.now.Sub(t.symptoms.prunedAt) >= time.Minute {
		t.symptoms.prune(t.now, t.quietTime())
	}
}

func (s *symptoms) prune(now time.Time, limit time.Duration) {
	s.prunedAt = now
	for from, speakers := range s.speakers {
		maps.DeleteFunc(speakers, func(_ netip.Addr, h *speaker) bool { return now.Sub(h.at) > lsa.MaxAge })
		if len(speakers) == 0 {
			delete(s.speakers, from)
		}
	}
	maps.DeleteFunc(s.homes, func(p port, link string) bool { return s.speakers[sender{link, p.router}] == nil })
	maps.DeleteFunc(s.exchanges, func(_ conversation, x *exchange) bool { return now.Sub(x.at) > limit })
	maps.DeleteFunc(s.repeats, func(_ transmission, at time.Time) bool { return now.Sub(at) > limit })
	maps.DeleteFunc(s.storms, func(_ sender, storm *streak) bool { return now.Sub(storm.last) > limit })
	maps.DeleteFunc(s.contests, func(_ lsa.RouterID, c *contest) bool { return now.Sub(c.last) > lsa.MaxAge })
}

func (t *tracker) examineHello(from sender, record capture.Record, area lsa.AreaID, hello *packet.Hello) {
	src := record.Src
	t.deadInterval = min(max(t.deadInterval, hello.DeadInterval), maxDeadInterval)
	speakers := t.symptoms.speakers[from]
	if speakers == nil {
		speakers = map[netip.Addr]*speaker{}
		t.symptoms.speakers[from] = speakers
	}
	last := speakers[src]
	if last == nil {
		last = &speaker{}
		speakers[src] = last
		// One interface is rightly heard on several links if it is a virtual link, or has several Frame Relay circuits.
		if record.Dst.IsMulticast() && !strings.Contains(from.link, "dlci ") {
			t.examineNewSpeaker(from.link, port{area, from.router, hello.InterfaceID})
		}
	}
	if r := t.graph.routers[from.router]; r != nil {
		r.lastHello = t.now
	}
	if len(speakers) > 1 {
		t.examineRivals(from, src, area, hello)
	}
	if t.now.Sub(last.at) > hello.DeadInterval { // the sender was gone, and not its neighbors
		last.neighbors = last.neighbors[:0]
	}
	if !slices.Equal(last.neighbors, hello.Neighbors) {
		t.neighborsChanged(NeighborLost, area, from.router, last.neighbors, hello.Neighbors)
		t.neighborsChanged(NeighborBack, area, from.router, hello.Neighbors, last.neighbors)
		last.neighbors = append(last.neighbors[:0], hello.Neighbors...)
	}
	last.at = t.now
	last.id = hello.InterfaceID
	last.dr = hello.DR
}

// neighborsChanged adds a change for each router that is in one list and not in the other.
func (t *tracker) neighborsChanged(kind Kind, area lsa.AreaID, router lsa.RouterID, in, notIn []lsa.RouterID) {
	others := slices.Sorted(slices.Values(notIn))
	for _, neighbor := range in {
		if _, found := slices.BinarySearch(others, neighbor); !found {
			t.addChange(Change{Kind: kind, AreaID: area, RouterID: router, NeighborID: neighbor})
		}
	}
}

func (t *tracker) examineNewSpeaker(link string, p port) {
	home, known := t.symptoms.homes[p]
	if !known {
		t.symptoms.homes[p] = link
		return
	}
	if home == link || t.symptoms.merged {
		return
	}
	// The same address tells one interface that is captured twice from two routers with one Router ID.
	for addr := range t.symptoms.speakers[sender{link, p.router}] {
		if t.symptoms.speakers[sender{home, p.router}][addr] != nil && !t.symptoms.merged {
			t.symptoms.merged = true
			t.addSymptom(Change{Kind: MergedCapture, Detail: fmt.Sprintf("%q and %q are the same link", home, link)},
				"if several machines took the capture, the order of events is only as good as their clocks")
		}
	}
}

// examineRivals looks for Hellos with one Router ID that alternate between two addresses on a link.
func (t *tracker) examineRivals(from sender, src netip.Addr, area lsa.AreaID, hello *packet.Hello) {
	speakers := t.symptoms.speakers[from]
	own := speakers[src]
	for _, addr := range slices.SortedFunc(maps.Keys(speakers), netip.Addr.Compare) {
		rival := speakers[addr]
		if own.at.IsZero() || addr == src || rival.at.Before(own.at) || t.now.Sub(own.at) > hello.DeadInterval {
			continue
		}
		// A capture on several interfaces at once can give them one name. Two links differ in their neighbors.
		sameLink := rival.dr == hello.DR && slices.Equal(rival.neighbors, hello.Neighbors) && !t.hasBoth(area, from.router, rival.id, hello.InterfaceID)
		uncertain := ""
		if rival.id != hello.InterfaceID {
			uncertain = "or these are two interfaces of one router, which the capture does not tell apart"
		}
		if uncertain == "" || sameLink && hello.DR != 0 || sameLink && len(hello.Neighbors) == 0 && len(speakers) == 2 {
			t.addEvidence(from.router, fmt.Sprintf("its Hellos on %q come from both %v and %v", from.link, addr, src), uncertain)
		}
	}
}

// hasBoth reports whether a router's LSAs have links at both of two interfaces.
func (t *tracker) hasBoth(area lsa.AreaID, id lsa.RouterID, a, b lsa.InterfaceID) bool {
	r := t.graph.router(id)
	has := func(p port) bool {
		for l := range r.links {
			if l.a == p || l.b == p {
				return true
			}
		}
		return r.networks[p] != nil
	}
	return has(port{area, id, a}) && has(port{area, id, b})
}

func (t *tracker) contest(id lsa.RouterID) *contest {
	if t.symptoms.contests[id] == nil {
		t.symptoms.contests[id] = &contest{}
	}
	return t.symptoms.contests[id]
}

func (t *tracker) addEvidence(id lsa.RouterID, detail, uncertain string) {
	c := t.contest(id)
	c.add(t.now, contestPeriod)
	if c.count >= contestSwaps && !c.reported {
		c.reported = true
		t.addSymptom(Change{Kind: DuplicateRouterID, RouterID: id, Detail: detail}, uncertain)
	}
}

// watchForContention looks for a Router-LSA that alternates between two sets of links.
func (t *tracker) watchForContention(change lsdb.Change) {
	reader, id := &t.reader, change.Key().AdvRouter
	if legacy, _ := t.instance.DB.Get(change.Domain, lsaview.Legacy.RouterKey(id)); legacy.LSA.Live() && change.Key().Type.Extended() {
		return // in sparse mode it repeats the legacy one
	}
	old := slices.Clone(reader.ReadLive(change.Old).Links)
	links := reader.ReadLive(change.New).Links
	if len(old) == 0 || len(links) == 0 || shareALink(old, links) {
		return
	}
	c := t.contest(id)
	if !shareALink(c.rivalLinks, links) && !c.reported {
		c.streak = streak{}
	}
	c.rivalLinks = old
	t.addEvidence(id, "its Router-LSA alternates between two sets of links", "")
	if !c.reported { // the batch waits for the proof, so that the contest's changes are not taken for failures
		t.keepBatchOpen(t.now.Add(contestPeriod / 2))
	}
}

func shareALink(a, b []lsa.RouterLink) bool {
	return slices.ContainsFunc(a, func(x lsa.RouterLink) bool {
		return slices.ContainsFunc(b, func(y lsa.RouterLink) bool {
			return x.InterfaceID == y.InterfaceID && x.NeighborRouterID == y.NeighborRouterID
		})
	})
}

func (t *tracker) exchange(c conversation) *exchange {
	if t.symptoms.exchanges[c] == nil {
		t.symptoms.exchanges[c] = &exchange{}
	}
	t.symptoms.exchanges[c].at = t.now
	return t.symptoms.exchanges[c]
}

func (t *tracker) outlastsDeadInterval(s *streak) bool {
	return s.count >= repeatsInAStreak && s.last.Sub(s.since) > t.deadInterval+closeInTime
}

// examineRepeat takes a packet of an exchange that shows no progress.
func (t *tracker) examineRepeat(from sender, x *exchange, symptom string) {
	x.add(t.now, t.quietTime())
	if x.reported || !t.outlastsDeadInterval(&x.streak) {
		return
	}
	x.reported = true
	c := Change{Kind: StuckExchange, RouterID: from.router, Detail: fmt.Sprintf("%s on %q for %v", symptom, from.link, t.now.Sub(x.since).Round(time.Second))}
	var neighborMTU uint16
	for peer, other := range t.symptoms.exchanges {
		if peer.link != from.link || peer.router == from.router {
			continue
		}
		if other.reported { // the same exchange, from its other end
			return
		}
		if other.mtu != x.mtu && (c.NeighborID == 0 || peer.router < c.NeighborID) {
			c.NeighborID = peer.router
			neighborMTU = other.mtu
		}
	}
	if c.NeighborID != 0 {
		c.Detail += fmt.Sprintf("; its MTU is %d, and that of %v is %d", x.mtu, c.NeighborID, neighborMTU)
	}
	t.addSymptom(c, "")
}

// examineUpdate counts a packet that has an LSA which its router has sent to that address before.
func (t *tracker) examineUpdate(c conversation) {
	retransmitted := false
	for _, h := range t.instance.repeated {
		sent := transmission{c, h.Key(), h.Seq}
		at, known := t.symptoms.repeats[sent]
		retransmitted = retransmitted || known && t.now.Sub(at) >= lsa.MinArrival/2 // and not captured twice
		t.symptoms.repeats[sent] = t.now
	}
	if !retransmitted {
		return
	}
	if t.symptoms.storms[c.sender] == nil {
		t.symptoms.storms[c.sender] = &streak{}
	}
	s := t.symptoms.storms[c.sender]
	s.add(t.now, t.quietTime()) // routers back off (RFC 4222 §2)
	if !s.reported && (t.outlastsDeadInterval(s) || s.count >= repeatsInABurst) {
		s.reported = true
		t.addSymptom(Change{Kind: RetransmissionStorm, RouterID: c.router,
			Detail: fmt.Sprintf("%d packets on %q in %v", s.count, c.link, t.now.Sub(s.since).Round(time.Second))}, "")
	}
}
