// Package keychain signs and verifies the packets of one interface with the authentication trailer of RFC 7166.
package keychain

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// The kinds of error that [Chain.Verify] returns, beside that of a wrong checksum.
var (
	ErrMissing    = errors.New("no authentication trailer")
	ErrUnexpected = errors.New("unexpected authentication trailer")
	ErrKeyID      = errors.New("unknown key")
	ErrKey        = errors.New("wrong key")
	ErrAltered    = errors.New("altered packet")
	ErrReplay     = errors.New("replayed packet")
)

// A rejection matches its kind with errors.Is, and has a whole sentence as its text.
type rejection struct {
	kind error
	text string
}

func reject(kind error, format string, args ...any) error {
	return &rejection{kind, fmt.Sprintf(format, args...)}
}

func (r *rejection) Error() string { return r.text }
func (r *rejection) Unwrap() error { return r.kind }

// A Key is one Security Association (§3). A zero time sets no bound.
type Key struct {
	ID        uint16
	Algorithm packet.Algorithm
	Secret    packet.Secret
	Variant   packet.Variant

	SendFrom, SendUntil     time.Time
	AcceptFrom, AcceptUntil time.Time
}

func within(now, from, until time.Time) bool {
	return !now.Before(from) && (until.IsZero() || now.Before(until))
}

// A Chain is the keys of one interface. The zero value has none, and uses checksums.
type Chain struct {
	keys []preparedKey
	replayGuard
}

type preparedKey struct {
	Key
	variants [packet.VariantBIRD + 1]*packet.Authenticator
}

// Empty reports whether the chain has no keys.
func (c *Chain) Empty() bool { return len(c.keys) == 0 }

// Set takes keys that have been validated, and returns the length of the longest trailer.
func (c *Chain) Set(keys []Key) (trailerLen int) {
	isKept := func(old preparedKey) bool {
		return slices.ContainsFunc(keys, func(k Key) bool { return k.ID == old.ID })
	}
	if len(keys) == 0 {
		c.replayGuard = replayGuard{}
	} else if !slices.ContainsFunc(c.keys, isKept) { // new keys are the way back for a router that has lost its counter
		c.forgetDeparted(len(c.departed))
	}
	prepared := make([]preparedKey, len(keys))
	for n, k := range keys {
		prepared[n] = c.prepare(k)
		trailerLen = max(trailerLen, prepared[n].variants[0].TrailerLen())
	}
	c.keys = prepared
	return trailerLen
}

// prepare does no work for a key that the chain has already.
func (c *Chain) prepare(k Key) preparedKey {
	if at := slices.IndexFunc(c.keys, func(old preparedKey) bool { return old.Key == k }); at >= 0 {
		return c.keys[at]
	}
	p := preparedKey{Key: k}
	for v := range p.variants {
		p.variants[v], _ = packet.NewAuthenticator(k.ID, k.Algorithm, k.Secret, packet.Variant(v))
	}
	return p
}

// NextGap returns the first period from now on in which no key is valid for sending, although one is later.
func (c *Chain) NextGap(now time.Time) (from, until time.Time, found bool) {
	bySendFrom := slices.SortedFunc(slices.Values(c.keys), func(a, b preparedKey) int { return a.SendFrom.Compare(b.SendFrom) })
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

var errNoKeyToSend = errors.New("no key is valid for sending now")

// Sign is [packet.Packet.Append] with a trailer. Of the valid keys it uses the one that has become valid last.
func (c *Chain) Sign(b []byte, now time.Time, pkt packet.Packet, seq uint64, src netip.Addr) ([]byte, error) {
	var best *preparedKey
	for n := range c.keys {
		if k := &c.keys[n]; within(now, k.SendFrom, k.SendUntil) && (best == nil || k.SendFrom.After(best.SendFrom)) {
			best = k
		}
	}
	if best == nil {
		return b, errNoKeyToSend
	}
	pkt.Body = withATBit(pkt.Body)
	return best.variants[best.Variant].Append(b, pkt, seq, src)
}

// withATBit returns a copy of a Hello or a DD packet with the AT-bit set (§2.1), and any other body as it is.
func withATBit(body packet.Body) packet.Body {
	switch body := body.(type) {
	case *packet.Hello:
		hello := *body
		hello.Options |= lsa.OptionAT
		return &hello
	case *packet.Description:
		dd := *body
		dd.Options |= lsa.OptionAT
		return &dd
	}
	return body
}

func lacksATBit(body packet.Body) bool {
	switch body := body.(type) {
	case *packet.Hello:
		return body.Options&lsa.OptionAT == 0
	case *packet.Description:
		return body.Options&lsa.OptionAT == 0
	}
	return false
}

// Verify is §4.6, or without keys the check of the checksum. It changes nothing.
func (c *Chain) Verify(now time.Time, data []byte, pkt *packet.Packet, src, dst netip.Addr) error {
	if c.Empty() {
		err := packet.VerifyChecksum(data, src, dst)
		if err != nil && pkt.Auth != nil {
			return reject(ErrUnexpected, "%v authenticates with key %d, and we have no keys here", pkt.RouterID, pkt.Auth.KeyID)
		}
		return err
	}
	if pkt.Auth == nil || lacksATBit(pkt.Body) {
		return reject(ErrMissing, "%v sends no authentication trailer, or no AT-bit", pkt.RouterID)
	}
	at := slices.IndexFunc(c.keys, func(k preparedKey) bool { return k.ID == pkt.Auth.KeyID })
	if at < 0 {
		return reject(ErrKeyID, "%v uses key %d, which we do not have", pkt.RouterID, pkt.Auth.KeyID)
	}
	switch k := &c.keys[at]; {
	case !within(now, k.AcceptFrom, k.AcceptUntil):
		return reject(ErrKeyID, "%v uses key %d outside the time in which we accept it", pkt.RouterID, k.ID)
	case !k.variants[k.Variant].Verify(data, pkt, src):
		return c.explainWrongDigest(k, data, pkt, src)
	}
	return c.checkReplay(pkt)
}

// explainWrongDigest tells an altered packet from a wrong key as well as that can be done: by whether the key has worked.
func (c *Chain) explainWrongDigest(k *preparedKey, data []byte, pkt *packet.Packet, src netip.Addr) error {
	for v, other := range k.variants {
		if packet.Variant(v) != k.Variant && other.Verify(data, pkt, src) {
			return reject(ErrKey, "wrong digest with key %d, which the variant %v would pass", k.ID, packet.Variant(v))
		}
	}
	if known := c.senders[pkt.RouterID]; known != nil && !known.down && known.keyID == k.ID {
		return reject(ErrAltered, "wrong digest with key %d, with which %v has passed before: the packet was changed or forged", k.ID, pkt.RouterID)
	}
	return reject(ErrKey, "wrong digest with key %d: %v has another secret, or an algorithm other than %v", k.ID, pkt.RouterID, k.Algorithm)
}

// Accepted notes the sequence number of a neighbor's packet that has passed [Chain.Verify].
func (c *Chain) Accepted(pkt *packet.Packet) {
	if !c.Empty() {
		c.remember(pkt)
	}
}
