package bfd

import (
	"bytes"
	"encoding/binary"
	"net/netip"
	"os"
	"testing"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
)

// A captured is a BFD packet from a capture, with gopacket's reading of it.
type captured struct {
	frame  int
	time   time.Time
	src    netip.Addr
	data   []byte
	theirs *layers.BFD
}

// readCapture reads a little-endian pcap of Ethernet or of Linux cooked frames.
func readCapture(t *testing.T, name string) (packets []captured) {
	file, err := os.ReadFile(testenv.Shared(t, "expected/"+name))
	require.NoError(t, err)
	number := binary.LittleEndian.Uint32
	require.Equal(t, uint32(0xa1b2c3d4), number(file))
	linkHeaderLen := map[uint32]int{1: 14, 113: 16, 276: 20}[number(file[20:])]
	for frame, rest := 1, file[24:]; len(rest) > 0; frame++ {
		at := time.Unix(int64(number(rest)), 1000*int64(number(rest[4:])))
		end := 16 + int(number(rest[8:]))
		p := gopacket.NewPacket(rest[16+linkHeaderLen:end], layers.LayerTypeIPv6, gopacket.Default)
		rest = rest[end:]
		if theirs, ok := p.Layer(layers.LayerTypeBFD).(*layers.BFD); ok {
			src, _ := netip.AddrFromSlice(p.NetworkLayer().NetworkFlow().Src().Raw())
			packets = append(packets, captured{frame, at, src, p.TransportLayer().LayerPayload(), theirs})
		}
	}
	require.NotEmpty(t, packets)
	return packets
}

func TestCapturesDecodeAsInGopacketAndEncodeBack(t *testing.T) {
	for _, p := range append(readCapture(t, "bfd-frr-bird.pcap"), readCapture(t, "bfd-auth.pcap")...) {
		c, err := decode(p.data)
		require.NoError(t, err)
		require.EqualValues(t, p.theirs.State, c.state)
		require.EqualValues(t, p.theirs.Diagnostic, c.diagnostic)
		require.EqualValues(t, p.theirs.DetectMultiplier, c.detectMult)
		require.EqualValues(t, p.theirs.MyDiscriminator, c.myDiscriminator)
		require.EqualValues(t, p.theirs.YourDiscriminator, c.yourDiscriminator)
		require.EqualValues(t, p.theirs.DesiredMinTxInterval, c.desiredMinTx.Microseconds())
		require.EqualValues(t, p.theirs.RequiredMinRxInterval, c.requiredMinRx.Microseconds())
		require.Equal(t, p.theirs.Poll, c.has(flagPoll))
		require.Equal(t, p.theirs.Final, c.has(flagFinal))
		require.Equal(t, p.theirs.AuthPresent, c.has(flagAuth))
		if !c.has(flagAuth) {
			require.Equal(t, p.data, c.encode())
		}
	}
}

func TestBIRDsHashesVerifyAndOursAreTheSame(t *testing.T) {
	key, err := NewKey(7, "bfd-test-key")
	require.NoError(t, err)
	verified := map[uint8]int{}
	for _, p := range readCapture(t, "bfd-auth.pcap") {
		authType := uint8(p.theirs.AuthHeader.AuthType)
		config := Config{Keys: []Key{key}, Meticulous: authType == authMeticulousKeyedSHA1}
		seq, err := config.verify(p.data)
		if authType < authKeyedSHA1 {
			require.ErrorContains(t, err, "Auth Type")
			continue
		}
		require.NoError(t, err)
		verified[authType]++
		c, err := decode(p.data)
		require.NoError(t, err)
		require.Equal(t, p.data, key.sign(c.encode(), authType, seq))
		for i := range p.data {
			damaged := bytes.Clone(p.data)
			damaged[i] ^= 1
			_, err := config.verify(damaged)
			require.ErrorIs(t, err, ErrAuthentication, "byte %d", i)
		}
	}
	assert.Len(t, verified, 2)
}

// In the capture BIRD is frozen, and FRR goes down in frame 211.
func TestInFRRsSeatWeGoDownWhenItDid(t *testing.T) {
	bird := Peer{Interface: "eth0", Addr: netip.MustParseAddr("fe80::2")}
	all := NewSessions(1)
	require.NoError(t, all.Set(bird, Config{})) // FRR's intervals are our defaults
	var events []Event
	var out Output
	for _, p := range readCapture(t, "bfd-frr-bird.pcap") {
		for !out.Deadline.IsZero() && out.Deadline.Before(p.time.Add(time.Millisecond)) {
			out = all.Step(out.Deadline)
			events = append(events, out.Events...)
		}
		if p.frame == 211 {
			require.NotEmpty(t, events)
			last := events[len(events)-1]
			assert.True(t, last.Failed())
			assert.EqualValues(t, p.theirs.Diagnostic, last.Diagnostic)
			assert.WithinDuration(t, p.time, last.Time, 2*time.Millisecond)
			assert.EqualValues(t, 1, all.Status()[0].Failures)
			return
		}
		if p.src == bird.Addr {
			if p.theirs.YourDiscriminator != 0 {
				binary.BigEndian.PutUint32(p.data[8:], all.Status()[0].Discriminator)
			}
			out = all.Step(p.time, Packet{Peer: bird, HopLimit: 255, Data: p.data})
			events = append(events, out.Events...)
		}
	}
	t.Fatal("frame 211 is missing")
}

func FuzzReceive(f *testing.F) {
	key, err := NewKey(7, "secret")
	require.NoError(f, err)
	seed := control{state: Down, flags: flagPoll, detectMult: 3, myDiscriminator: 1, desiredMinTx: time.Second, requiredMinRx: time.Second}
	f.Add(seed.encode(), false)
	f.Add(key.sign(seed.encode(), authKeyedSHA1, 1), true)
	f.Fuzz(func(t *testing.T, data []byte, authenticated bool) {
		c, decodeErr := decode(data)
		if decodeErr == nil {
			again := c.encode()
			again[3] = data[3] // Length may cover more than the Mandatory Section
			require.Equal(t, data[:mandatoryLen], again)
		}
		var config Config
		if authenticated {
			config.Keys = []Key{key}
		}
		peer := Peer{Interface: "eth0", Addr: netip.MustParseAddr("fe80::2")}
		all := NewSessions(1)
		require.NoError(t, all.Set(peer, config))
		now := time.Unix(1, 0)
		out := all.Step(now, Packet{Peer: peer, HopLimit: 255, Data: data})
		for range 10 {
			require.True(t, out.Deadline.After(now), "the session neither spins nor stops")
			now = out.Deadline
			out = all.Step(now)
		}
		status := all.Status()[0]
		require.EqualValues(t, 1, status.Received+status.Discarded)
		require.False(t, decodeErr != nil && status.Received == 1)
	})
}
