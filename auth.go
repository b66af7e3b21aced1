package ospfv3

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// A Key is one Security Association of RFC 7166 §3. Of an interface's keys that may be sent with, the one with the latest
// SendFrom is used, and of those the first. While there is none the interface sends nothing.
type Key struct {
	ID        uint16
	Algorithm packet.Algorithm // zero is HMAC-SHA-256
	Secret    packet.Secret
	Variant   packet.Variant // zero is the RFC's

	// A zero time sets no bound.
	SendFrom, SendUntil     time.Time
	AcceptFrom, AcceptUntil time.Time
}

func (k Key) authenticator(variant packet.Variant) (*packet.Authenticator, error) {
	return packet.NewAuthenticator(k.ID, k.Algorithm, k.Secret, variant)
}

func within(now, from, until time.Time) bool {
	return !now.Before(from) && (until.IsZero() || now.Before(until))
}

func checkKeys(keys []Key) *ConfigError {
	for n, k := range keys {
		var fault *ConfigError
		switch _, err := k.authenticator(k.Variant); {
		case k.Secret == packet.Secret{}:
			fault = faulty("secret", "required")
		case err != nil:
			fault = faulty("algorithm", "%w", err)
		case slices.ContainsFunc(keys[:n], func(other Key) bool { return other.ID == k.ID }):
			fault = faulty("id", "%d is listed twice", k.ID)
		case !within(k.SendFrom, k.SendFrom, k.SendUntil):
			fault = faulty("send-until", "%v is not after send-from", k.SendUntil)
		case !within(k.AcceptFrom, k.AcceptFrom, k.AcceptUntil):
			fault = faulty("accept-until", "%v is not after accept-from", k.AcceptUntil)
		default:
			continue
		}
		return fault.within("keys", n)
	}
	return nil
}

// nextKeyGap returns the first time from now on in which no key may be sent with, although one may later.
func nextKeyGap(keys []Key, now time.Time) (from, until time.Time, found bool) {
	bySendFrom := slices.SortedFunc(slices.Values(keys), func(a, b Key) int { return a.SendFrom.Compare(b.SendFrom) })
	covered := now
	for _, k := range bySendFrom {
		switch {
		case k.SendFrom.After(covered):
			return covered, k.SendFrom, true
		case k.SendUntil.IsZero():
			return from, until, false
		case k.SendUntil.After(covered):
			covered = k.SendUntil
		}
	}
	return from, until, false
}

// A keyChain authenticates the packets of one interface. The zero value has no keys.
type keyChain struct {
	keys     []chainedKey
	peers    map[RouterID]*peer // the neighbors, and the last of those that have gone Down
	departed []RouterID         // the latter, the oldest first
}

type chainedKey struct {
	Key
	variants [packet.VariantBIRD + 1]*packet.Authenticator
}

// A peer is what a neighbor has last passed with (RFC 7166 §4.6).
type peer struct {
	keyID uint16
	seq   [packet.TypeAck + 1]uint64 // by packet type
	down  bool
}

// maxDeparted bounds the former neighbors of an interface whose sequence numbers are remembered.
const maxDeparted = 4096

// startsOver reports whether a former neighbor is let back with a sequence number that is not above its last. RFC 7166 §4.1
// has the upper half count boots. BIRD 2.0 starts from 1 each time, and FRR 8.4 whenever its file in /run is gone.
func (p *peer) startsOver(seq uint64) bool { return p.down && seq>>32 == 0 }

// neighborDown keeps the neighbor's numbers, so that a recording of its packets cannot bring it back.
func (c *keyChain) neighborDown(id RouterID) {
	known := c.peers[id]
	if known == nil || known.down {
		return
	}
	known.down = true
	known.setAll(slices.Max(known.seq[:]))
	c.departed = append(c.departed, id)
	if len(c.departed) > maxDeparted {
		c.forgetDeparted(1)
	}
}

func (c *keyChain) forgetDeparted(count int) {
	for _, id := range c.departed[:count] {
		delete(c.peers, id)
	}
	c.departed = slices.Delete(c.departed, 0, count)
}

func (p *peer) setAll(seq uint64) {
	for t := range p.seq {
		p.seq[t] = seq
	}
}

// set takes keys that have been checked, and returns the length of the longest trailer.
func (c *keyChain) set(keys []Key) (trailer int) {
	kept := func(old chainedKey) bool {
		return slices.ContainsFunc(keys, func(k Key) bool { return k.ID == old.ID })
	}
	if !slices.ContainsFunc(c.keys, kept) { // new keys are the way back for a router that has lost its counter
		c.forgetDeparted(len(c.departed))
	}
	c.keys = make([]chainedKey, len(keys))
	if len(keys) == 0 || c.peers == nil {
		c.peers = map[RouterID]*peer{}
	}
	for n, k := range keys {
		c.keys[n].Key = k
		for v := range c.keys[n].variants {
			c.keys[n].variants[v], _ = k.authenticator(packet.Variant(v))
		}
		trailer = max(trailer, c.keys[n].variants[0].TrailerLen())
	}
	return trailer
}

var errNoKeyToSend = errors.New("no key is valid for sending now")

// sign is [packet.Packet.Append] with a trailer.
func (c *keyChain) sign(b []byte, now time.Time, pkt packet.Packet, seq uint64, src netip.Addr) ([]byte, error) {
	var best *chainedKey
	for n := range c.keys {
		if k := &c.keys[n]; within(now, k.SendFrom, k.SendUntil) && (best == nil || k.SendFrom.After(best.SendFrom)) {
			best = k
		}
	}
	if best == nil {
		return b, errNoKeyToSend
	}
	switch body := pkt.Body.(type) { // §2.1, on a copy
	case *packet.Hello:
		announced := *body
		announced.Options, pkt.Body = body.Options|lsa.OptionAT, &announced
	case *packet.Description:
		announced := *body
		announced.Options, pkt.Body = body.Options|lsa.OptionAT, &announced
	}
	return best.variants[best.Variant].Append(b, pkt, seq, src)
}

// verify is RFC 7166 §4.6, or without keys the check of the checksum. It changes nothing.
func (c *keyChain) verify(now time.Time, data []byte, pkt *packet.Packet, src, dst netip.Addr) (DropReason, error) {
	if len(c.keys) == 0 {
		err := packet.VerifyChecksum(data, src, dst)
		if err != nil && pkt.Auth != nil {
			return DropAuthUnexpected, fmt.Errorf("%v authenticates with key %d, and we have no keys here", pkt.RouterID, pkt.Auth.KeyID)
		}
		return DropChecksum, err
	}
	if pkt.Auth == nil || !announcesTrailer(pkt.Body) {
		return DropAuthMissing, fmt.Errorf("%v sends no authentication trailer, or no AT-bit", pkt.RouterID)
	}
	at := slices.IndexFunc(c.keys, func(k chainedKey) bool { return k.ID == pkt.Auth.KeyID })
	if at < 0 {
		return DropAuthKeyID, fmt.Errorf("%v uses key %d, which we do not have", pkt.RouterID, pkt.Auth.KeyID)
	}
	k, known := &c.keys[at], c.peers[pkt.RouterID]
	switch {
	case !within(now, k.AcceptFrom, k.AcceptUntil):
		return DropAuthKeyID, fmt.Errorf("%v uses key %d outside the time in which we accept it", pkt.RouterID, k.ID)
	case !k.variants[k.Variant].Verify(data, pkt, src):
		return k.whyWrong(data, pkt, src, known)
	case known != nil && pkt.Body != nil && pkt.Auth.Seq <= known.seq[pkt.Body.Type()] && !known.startsOver(pkt.Auth.Seq):
		return DropAuthReplay, fmt.Errorf("a replay: sequence number %d from %v, after %d", pkt.Auth.Seq, pkt.RouterID, known.seq[pkt.Body.Type()])
	}
	return "", nil
}

func announcesTrailer(body packet.Body) bool {
	switch body := body.(type) {
	case *packet.Hello:
		return body.Options&lsa.OptionAT != 0
	case *packet.Description:
		return body.Options&lsa.OptionAT != 0
	}
	return true
}

// whyWrong tells a changed packet from a wrong key as well as it can be done: by whether that key has worked.
func (k *chainedKey) whyWrong(data []byte, pkt *packet.Packet, src netip.Addr, known *peer) (DropReason, error) {
	for v, other := range k.variants {
		if packet.Variant(v) != k.Variant && other.Verify(data, pkt, src) {
			return DropAuthKey, fmt.Errorf("wrong digest with key %d, which the variant %v would pass", k.ID, packet.Variant(v))
		}
	}
	if known != nil && !known.down && known.keyID == k.ID {
		return DropAuthAltered, fmt.Errorf("wrong digest with key %d, with which %v has passed before: the packet was changed or forged", k.ID, pkt.RouterID)
	}
	return DropAuthKey, fmt.Errorf("wrong digest with key %d: %v has another secret, or an algorithm other than %v", k.ID, pkt.RouterID, k.Algorithm)
}

// passed notes a neighbor's packet that verify has let through.
func (c *keyChain) passed(pkt *packet.Packet) {
	known := c.peers[pkt.RouterID]
	if known == nil || known.down {
		c.departed = slices.DeleteFunc(c.departed, func(id RouterID) bool { return id == pkt.RouterID })
		known = new(peer)
		known.setAll(pkt.Auth.Seq) // nothing from before its first packet can be of use
		c.peers[pkt.RouterID] = known
	}
	known.keyID, known.seq[pkt.Body.Type()] = pkt.Auth.KeyID, pkt.Auth.Seq
}
