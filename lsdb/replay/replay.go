// Package replay rebuilds link-state databases from packets that were overheard, such as those of a capture.
//
// [Read] gives the databases of a capture at any moment, or those of a saved database. [History] tells what changed
// in a capture, and why.
//
// For packets from elsewhere, give a [Replay] every packet with [Replay.Add]. It keeps the newest instance of each LSA for every instance, area and
// link, follows flushes, and ages LSAs on the packets' own clock. A database can then be given to package spf, from any
// root. [Instance.Missing] says what the packets show to exist but never carried.
//
// It trusts an LSA by its own checksum, and needs neither the packet's checksum nor a key.
package replay

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
)

const (
	// A flush is kept this long, so that a late acknowledgment of the flushed instance is not taken for a missing LSA.
	flushHold = time.Minute
	// After a flushed LSA is originated again, acknowledgments of its old instances can arrive for this long.
	ackLag = 10 * time.Second
)

// A Replay holds what has been overheard. The zero value is ready for use. It is not safe for concurrent use.
type Replay struct {
	now       time.Time
	sweptAt   time.Time
	instances map[packet.InstanceID]*Instance
	decoder   lsa.Decoder // only to find malformed bodies
}

// An Instance is what has been overheard under one Instance ID.
type Instance struct {
	ID packet.InstanceID
	// DB is current as of [Replay.Now], and must not be changed. Its links are numbered as [Instance.LinkName] says.
	// Its family is that of the Instance ID's range, unless the routers are heard without the AF-bit before any LSA.
	DB *lsdb.DB
	// Damaged counts the LSAs that had a wrong checksum or a malformed body.
	Damaged int

	replay         *Replay
	links          map[string]lsa.InterfaceID
	linkNames      []string
	linkLSADomains map[areaKey]lsdb.Domain // the link on which each Link-LSA was first heard
	flushes        []flush                 // oldest first
	seenHeaders    map[scopedKey]seenHeader
	helloSenders   map[areaRouter]time.Time // until when each counts as present
	prunedAt       time.Time

	// For a history, repeated lists the LSAs that were heard again well after their flooding.
	listsRepeated bool
	repeated      []lsa.Header
}

type areaKey struct {
	area lsa.AreaID
	key  lsa.Key
}

type scopedKey struct {
	domain lsdb.Domain
	key    lsa.Key
}

type flush struct {
	scopedKey
	at time.Time
}

// A seenHeader is a header, from a DD packet or an acknowledgment, that was more recent than the LSDB's copy.
type seenHeader struct {
	header lsa.Header
	at     time.Time
}

type areaRouter struct {
	area   lsa.AreaID
	router lsa.RouterID
}

// Now returns the latest time that was given. An earlier one does not turn the clock back.
func (r *Replay) Now() time.Time { return r.now }

// Instances returns the instances that were heard, by Instance ID.
func (r *Replay) Instances() []*Instance {
	return slices.SortedFunc(maps.Values(r.instances), func(a, b *Instance) int { return cmp.Compare(a.ID, b.ID) })
}

// Instance returns one instance, or nil if it was not heard.
func (r *Replay) Instance(id packet.InstanceID) *Instance { return r.instances[id] }

// Advance lets time pass without a packet, as up to the end of a capture.
func (r *Replay) Advance(now time.Time) {
	if now.After(r.now) {
		r.now = now
	}
	r.sweptAt = r.now
	for _, in := range r.instances {
		in.sweep(r.now)
	}
}

// Add takes a packet that was heard on a link at a time. The name of the link is any that tells it from the others.
// It keeps none of the packet's memory.
func (r *Replay) Add(now time.Time, link string, p *packet.Packet) {
	if now.Sub(r.sweptAt) >= time.Second {
		r.Advance(now)
	} else if now.After(r.now) {
		r.now = now
	}
	in := r.instance(p.InstanceID)
	switch body := p.Body.(type) {
	case *packet.Hello:
		in.inferFamily(body.Options)
		if len(body.Neighbors) > 0 {
			in.helloSenders[areaRouter{p.AreaID, p.RouterID}] = r.now.Add(body.DeadInterval)
		}
	case *packet.Update:
		heardOn := in.link(p.AreaID, link)
		for _, l := range body.LSAs {
			r.learn(in, heardOn, l)
		}
	case *packet.Description:
		in.inferFamily(body.Options)
		in.noteHeaders(r.now, in.link(p.AreaID, link), body.Headers)
	case *packet.Ack:
		in.noteHeaders(r.now, in.link(p.AreaID, link), body.Headers)
	}
}

func (r *Replay) instance(id packet.InstanceID) *Instance {
	if r.instances == nil {
		r.instances = map[packet.InstanceID]*Instance{}
	}
	if r.instances[id] == nil {
		family, _ := id.Family()
		r.instances[id] = &Instance{
			ID: id, DB: &lsdb.DB{Family: family}, replay: r, links: map[string]lsa.InterfaceID{}, linkLSADomains: map[areaKey]lsdb.Domain{},
			seenHeaders: map[scopedKey]seenHeader{}, helloSenders: map[areaRouter]time.Time{},
		}
	}
	return r.instances[id]
}

// inferFamily allows for routers that predate RFC 5838, and use any Instance ID for IPv6 unicast.
func (in *Instance) inferFamily(options lsa.Options) {
	if held, _ := in.DB.Size(); held == 0 {
		in.DB.Family, _ = in.ID.Family()
		if options&lsa.OptionAF == 0 {
			in.DB.Family = lsa.IPv6Unicast
		}
	}
}

func (in *Instance) link(area lsa.AreaID, name string) lsdb.Domain {
	if in.links[name] == 0 {
		in.linkNames = append(in.linkNames, name)
		in.links[name] = lsa.InterfaceID(len(in.linkNames))
	}
	return lsdb.Link(area, in.links[name])
}

// LinkName returns the name that [Replay.Add] was given for a link's domain, and "" for any other domain.
func (in *Instance) LinkName(d lsdb.Domain) string {
	if d.InterfaceID == 0 || uint64(d.InterfaceID) > uint64(len(in.linkNames)) {
		return ""
	}
	return in.linkNames[d.InterfaceID-1]
}

// scopedKeyOf keeps a Link-LSA where it was first heard. Its key is unique across links, and one link can appear under
// several names, as a bridge and its port do.
func (in *Instance) scopedKeyOf(heardOn lsdb.Domain, key lsa.Key) (scopedKey, bool) {
	domain, ok := heardOn.For(key.Type)
	if isLinkLSA(key) {
		if first, known := in.linkLSADomains[areaKey{heardOn.AreaID, key}]; known {
			domain = first
		}
	}
	return scopedKey{domain, key}, ok
}

func (r *Replay) learn(in *Instance, heardOn lsdb.Domain, l lsa.LSA) {
	h := l.Header()
	at, ok := in.scopedKeyOf(heardOn, h.Key())
	if !ok {
		return
	}
	held, known := in.DB.Get(at.domain, at.key)
	// Routers forget a flush, and the LSA may then start again at any sequence number. If it is merely a stale copy
	// that returns, they flush it again, and that is heard too.
	reoriginated := known && !held.LSA.Live() && l.Live() && r.now.Sub(held.Installed) >= lsa.MinArrival
	if known && !reoriginated && lsa.Compare(h, held.At(r.now).Header()) <= 0 {
		if in.listsRepeated && r.now.Sub(held.Installed) >= lsa.MinArrival {
			in.repeated = append(in.repeated, h)
		}
		return
	}
	if _, err := r.decoder.Decode(l); err != nil && l.Live() || l.VerifyChecksum() != nil {
		in.Damaged++
		return
	}
	// Flooded has no other use here. It is clear for an LSA that was originated again after a flush: see ackLag.
	in.DB.Store(at.domain).Install(lsdb.Entry{LSA: l.Clone(), Installed: r.now, Flooded: !reoriginated})
	if isLinkLSA(at.key) {
		in.linkLSADomains[areaKey{heardOn.AreaID, at.key}] = at.domain
	}
	if !l.Live() {
		in.flushes = append(in.flushes, flush{at, r.now})
	}
	if m, ok := in.seenHeaders[in.withoutLink(at)]; ok && lsa.Compare(h, m.comparableTo(h)) >= 0 {
		delete(in.seenHeaders, in.withoutLink(at))
	}
}

// withoutLink files a Link-LSA's header under its area, since the LSA itself may be heard under another name of its link.
func (in *Instance) withoutLink(at scopedKey) scopedKey {
	if isLinkLSA(at.key) {
		at.domain = lsdb.Area(at.domain.AreaID)
	}
	return at
}

func isLinkLSA(key lsa.Key) bool { return lsaview.Either.Role(key.Type) == lsaview.Link }

// comparableTo leaves out a difference in age, since one instance can be heard at any two ages.
func (m seenHeader) comparableTo(h lsa.Header) lsa.Header {
	if m.header.Age < lsa.MaxAge && h.Age < lsa.MaxAge {
		m.header.Age = h.Age
	}
	return m.header
}

func (in *Instance) noteHeaders(now time.Time, heardOn lsdb.Domain, headers []lsa.Header) {
	for _, h := range headers {
		at, ok := in.scopedKeyOf(heardOn, h.Key())
		held, known := in.DB.Get(at.domain, at.key)
		m := seenHeader{h, now}
		ours := held.At(now).Header()
		switch {
		case !ok, h.Age >= lsa.MaxAge && !held.LSA.Live():
		case known && (lsa.Compare(m.comparableTo(ours), ours) <= 0 || !held.Flooded && now.Sub(held.Installed) < ackLag):
		default:
			if earlier, ok := in.seenHeaders[in.withoutLink(at)]; !ok || lsa.Compare(h, earlier.header) > 0 {
				in.seenHeaders[in.withoutLink(at)] = m
			}
		}
	}
}

func (in *Instance) sweep(now time.Time) {
	for _, c := range in.DB.Expire(now) {
		in.flushes = append(in.flushes, flush{scopedKey{c.Domain, c.Key()}, now})
	}
	for ; len(in.flushes) > 0 && now.Sub(in.flushes[0].at) >= flushHold; in.flushes = in.flushes[1:] {
		f := in.flushes[0]
		if held, ok := in.DB.Get(f.domain, f.key); ok && !held.LSA.Live() && !held.Installed.After(f.at) {
			in.DB.Store(f.domain).Remove(f.key)
			delete(in.linkLSADomains, areaKey{f.domain.AreaID, f.key})
		}
	}
	if now.Sub(in.prunedAt) >= flushHold {
		in.prunedAt = now
		maps.DeleteFunc(in.seenHeaders, func(_ scopedKey, m seenHeader) bool { return m.expired(now) })
		maps.DeleteFunc(in.helloSenders, func(_ areaRouter, until time.Time) bool { return until.Before(now) })
	}
}

// expired reports whether the LSA would be gone by now even if it had been heard.
func (m seenHeader) expired(now time.Time) bool {
	left := lsa.MaxAge - m.header.Age
	if left <= 0 {
		left = lsa.MaxAge // a flush, which matters for as long as what it flushed could live
	}
	return now.Sub(m.at) >= left
}
