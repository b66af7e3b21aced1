package conformance_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

func key(id uint16, secret string) ospfv3.Key {
	return ospfv3.Key{ID: id, Secret: packet.NewSecret(secret)}
}

func setKeys(e *ospftest.End, keys ...ospfv3.Key) {
	e.Configure(func(i *ospfv3.Interface) { i.Keys = keys })
}

func keyed(t *testing.T, keys ...ospfv3.Key) (net *ospftest.Network, a, b *ospftest.End) {
	net = ospftest.Line(t, "a", "b", "c")
	a, b = net.Link("a", "b").End("a"), net.Link("a", "b").End("b")
	setKeys(a, keys...)
	setKeys(b, keys...)
	return net, a, b
}

// undisturbed returns a check that no neighbor of a router has changed its state since this call.
func undisturbed(t *testing.T, r *ospftest.Router) func() {
	events := eventsOf[ospfv3.NeighborEvent](t, r)
	return func() {
		t.Helper()
		assert.Empty(t, events())
	}
}

func TestKeyedInterfaceSignsEveryPacketWithinTheMTUAndItsNeighborWithoutKeysNone(t *testing.T) {
	net, _, _ := keyed(t, ospfv3.Key{ID: 1, Algorithm: packet.HMACSHA512, Secret: packet.NewSecret("hush")})
	net.Router("b").SetExternals(externals(500)...)
	net.Link("a", "b").SetLoss(0.1)
	var last uint64
	types, largest := map[packet.Type]bool{}, 0
	net.Intercept(func(f *ospftest.Frame) bool {
		p, err := f.Packet()
		require.NoError(t, err)
		require.Equal(t, f.Link == "a-b", p.Auth != nil)
		if f.From == "b" && p.Auth != nil {
			assert.Zero(t, p.Checksum)
			assert.Greater(t, p.Auth.Seq, last, "a retransmission too")
			last, types[p.Body.Type()], largest = p.Auth.Seq, true, max(largest, len(f.Data)+40)
		}
		return true
	})
	settle(t, net)
	assert.Len(t, types, 5)
	assert.InDelta(t, 1480, largest, 20)
}

func TestEachFaultOfAuthenticationChangesNothingAndHasItsOwnCounterAndCause(t *testing.T) {
	forged := func(id uint16, secret string, variant packet.Variant, from ospfv3.RouterID, options lsa.Options) func(*ospftest.Frame, []byte) {
		return func(f *ospftest.Frame, _ []byte) {
			p, err := f.Packet()
			require.NoError(t, err)
			hello := p.Body.(*packet.Hello)
			hello.Neighbors, hello.Options, p.RouterID = nil, hello.Options&^options, p.RouterID+from
			signer, err := packet.NewAuthenticator(id, packet.HMACSHA256, packet.NewSecret(secret), variant)
			require.NoError(t, err)
			f.Data, err = signer.Append(nil, *p, p.Auth.Seq, f.Src)
			require.NoError(t, err)
		}
	}
	for _, c := range []struct {
		reason ospfv3.DropReason
		cause  string
		spoil  func(f *ospftest.Frame, firstHello []byte)
	}{
		{ospfv3.DropAuthKey, "has another secret", forged(1, "wrong", packet.VariantRFC7166, 7, 0)},
		{ospfv3.DropAuthKey, "the variant frr-8 would pass", forged(1, "hush", packet.VariantFRR8, 0, 0)},
		{ospfv3.DropAuthKeyID, "uses key 2, which we do not have", forged(2, "hush", packet.VariantRFC7166, 0, 0)},
		{ospfv3.DropAuthKeyID, "uses key 3 outside the time", forged(3, "hush", packet.VariantRFC7166, 0, 0)},
		{ospfv3.DropAuthMissing, "no AT-bit", forged(1, "hush", packet.VariantRFC7166, 0, lsa.OptionAT)},
		{ospfv3.DropAuthMissing, "no authentication trailer", func(f *ospftest.Frame, _ []byte) { f.Data = f.Data[:f.Data[3]] }},
		{ospfv3.DropAuthAltered, "the packet was changed", func(f *ospftest.Frame, _ []byte) { f.Data[f.Data[3]-1]++ }},
		{ospfv3.DropAuthReplay, "a replay", func(f *ospftest.Frame, first []byte) { f.Data = first }},
	} {
		var log bytes.Buffer
		expired := key(3, "hush")
		expired.AcceptUntil, expired.SendUntil = time.Unix(1, 0), time.Unix(1, 0)
		net, _, _ := keyed(t, key(1, "hush"), expired)
		a := net.Router("a").Configure(logTo(&log))
		var first []byte // lists nobody, as each of the spoiled ones does, and so would end the adjacency
		spoiling := false
		net.Intercept(func(f *ospftest.Frame) bool {
			if f.To == "a" && first == nil {
				first = f.Data
			} else if f.To == "a" && spoiling {
				c.spoil(f, first)
			}
			return true
		})
		net.Run(time.Minute + time.Second)
		before, check := a.Snapshot(), undisturbed(t, a)
		spoiling = true
		net.Run(10 * time.Second)
		after := a.Snapshot()
		check()
		assert.Equal(t, before.Instances[0].Neighbors, after.Instances[0].Neighbors)
		before.Counters.Dropped[c.reason]++
		assert.Equal(t, before.Counters.Dropped, after.Counters.Dropped)
		assert.Contains(t, log.String(), c.cause)
		shown, err := json.Marshal(after)
		require.NoError(t, err)
		assert.NotContains(t, fmt.Sprintf("%s %+v %s", &log, after, shown), "hush")
	}
}

func TestKeyRollsOverByItsLifetimesWithoutALostPacket(t *testing.T) {
	at := func(minute int) time.Time { return time.Date(2000, 1, 1, 0, minute, 0, 0, time.UTC) }
	old, next := key(1, "old"), key(2, "next")
	old.AcceptUntil, next.AcceptFrom, next.SendFrom, next.SendUntil, next.Algorithm = at(4), at(2), at(3), at(10), packet.HMACSHA384
	old.SendUntil = at(4)
	var log bytes.Buffer
	net, _, _ := keyed(t, old, next)
	a := net.Router("a").Configure(logTo(&log))
	net.Run(time.Minute)
	check, used := undisturbed(t, a), map[uint16]time.Time{}
	net.Intercept(func(f *ospftest.Frame) bool {
		p, _ := f.Packet()
		if f.Link == "a-b" {
			used[p.Auth.KeyID] = f.Time
		}
		return true
	})
	net.Run(9 * time.Minute)
	check()
	assert.Zero(t, a.Snapshot().Counters.Dropped[ospfv3.DropAuthKeyID])
	net.Run(time.Minute)
	assert.Equal(t, map[uint16]time.Time{1: at(3).Add(-10 * time.Second), 2: at(10).Add(-10 * time.Second)}, used, "nothing leaves without a key")
	assert.Contains(t, log.String(), "no key is valid for sending now")
}

func TestKeysComeAndGoUnderARunningAdjacency(t *testing.T) {
	net, a, b := keyed(t)
	net.Run(time.Minute - time.Second/2)
	check := undisturbed(t, net.Router("a"))
	for n, keys := range [][]ospfv3.Key{{key(1, "hush")}, nil} {
		setKeys(a, keys...)
		net.Run(time.Second)
		setKeys(b, keys...)
		net.Router("b").SetExternals(externals(n + 1)...)
		net.Run(time.Minute - time.Second)
		net.CheckInvariants()
		assert.Equal(t, keys != nil, net.Router("a").Neighbors()[0].Options&lsa.OptionAT != 0)
	}
	check()
	assert.EqualValues(t, 1, net.Router("b").Snapshot().Counters.Dropped[ospfv3.DropAuthUnexpected])
}

func TestSequenceNumbersRiseOverRestartsAndAClockThatStepsBack(t *testing.T) {
	var state []byte
	var seqs []uint64
	live := func(start time.Time, stored []byte) {
		config := configOf("192.0.2.1", ospfv3.Interface{Name: "a", Keys: []ospfv3.Key{key(1, "hush")}})
		config.State = stored
		r, err := ospfv3.New(config)
		require.NoError(t, err)
		require.NoError(t, r.SetLink(transport.Link{Name: "a", InterfaceID: 1, Up: true, Addrs: prefixes("fe80::1/64")}))
		for n, at := range []time.Duration{0, -time.Hour, 10 * time.Second} {
			out := r.Step(start.Add(at))
			assert.Equal(t, n == 0, out.State != nil)
			if n == 0 {
				state = out.State
			}
			for _, sent := range out.Packets {
				p, err := packet.Decode(sent.Data)
				require.NoError(t, err)
				seqs = append(seqs, p.Auth.Seq)
			}
		}
	}
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	live(now, nil)
	live(now.Add(time.Millisecond), nil)
	live(now.AddDate(-1, 0, 0), state)
	live(now.AddDate(-2, 0, 0), state)
	assert.Len(t, slices.Compact(seqs), 8)
	assert.True(t, slices.IsSorted(seqs), seqs)
}

// RFC 7166 §4.6.
func TestRecordingDoesNotBringBackANeighborThatIsDown(t *testing.T) {
	net := ospftest.New(t)
	a, b, player := net.AddRouter("a"), net.AddRouter("b"), net.AddScripted("player")
	lan := net.AddSegment("lan", "a", "b", "player")
	setKeys(lan.End("a"), key(1, "secret"))
	setKeys(lan.End("b"), key(1, "secret"))
	var recording [][]byte
	net.Intercept(func(f *ospftest.Frame) bool {
		if f.From == "b" && f.To == "a" {
			recording = append(recording, f.Data)
		}
		if f.From == "player" {
			f.Src = lan.End("b").Addr()
		}
		return true
	})
	net.Run(2 * time.Minute)
	require.Equal(t, neighbor.Full, a.Neighbors()[0].State)
	b.Crash()
	net.Run(2 * time.Hour)
	lan.End("a").SetUp(false).SetUp(true)

	for _, data := range recording {
		player.SendBytes(data)
	}
	net.Run(time.Second)
	assert.Empty(t, a.Neighbors())
	assert.Equal(t, uint64(len(recording)), a.Snapshot().Counters.Dropped[ospfv3.DropAuthReplay])

	b.Restart()
	net.Run(2 * time.Minute)
	assert.Equal(t, neighbor.Full, a.Neighbors()[0].State)
}

// signedHellos returns a way to send "a" a Hello from any router with any sequence number, which reports whether that
// router is a neighbor then.
func signedHellos(t *testing.T, k ospfv3.Key) (*ospftest.Network, func(from ospfv3.RouterID, seq uint64) bool) {
	net := ospftest.New(t)
	a, peer := net.AddRouter("a"), net.AddScripted("peer")
	lan := net.AddSegment("lan", "a", "peer")
	setKeys(lan.End("a"), k)
	signer, err := packet.NewAuthenticator(k.ID, k.Algorithm, k.Secret, k.Variant)
	require.NoError(t, err)
	return net, func(from ospfv3.RouterID, seq uint64) bool {
		hello := &packet.Hello{InterfaceID: 1, Options: lsa.OptionE | lsa.OptionAT, HelloInterval: 10 * time.Second, DeadInterval: 40 * time.Second}
		data, err := signer.Append(nil, packet.Packet{RouterID: from, Body: hello}, seq, lan.End("peer").Addr())
		require.NoError(t, err)
		peer.SendBytes(data)
		net.Run(2 * time.Millisecond)
		var heard bool
		a.Use(func(r *ospfv3.Router) {
			heard = len(a.Neighbors()) > 0
			r.NeighborDown("lan", from)
		})
		return heard
	}
}

func TestFormerNeighborWithALowerSequenceNumberReturnsWithoutABootCountOrWithANewKey(t *testing.T) {
	const boot = 1 << 32
	net, heard := signedHellos(t, key(1, "secret"))
	require.True(t, heard(7, 500))
	assert.True(t, heard(7, 1), "as BIRD 2.0 after each start")
	require.True(t, heard(7, 2*boot))
	assert.False(t, heard(7, boot))

	end := net.LinkNamed("lan").End("a")
	setKeys(end, key(1, "secret"), key(2, "other"))
	assert.False(t, heard(7, boot))
	setKeys(end, key(2, "other"))
	setKeys(end, key(1, "secret"))
	assert.True(t, heard(7, boot))
}

func TestOnlyTheLastFormerNeighborsAreRemembered(t *testing.T) {
	const seq = 1 << 32
	_, heard := signedHellos(t, key(1, "secret"))
	for id := range ospfv3.RouterID(4097) {
		require.True(t, heard(1+id, seq))
	}
	assert.False(t, heard(2, seq))
	assert.True(t, heard(1, seq))
}
