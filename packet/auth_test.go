package packet_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

var signer = netip.MustParseAddr("fe80::1")

func authenticator(t testing.TB, algorithm packet.Algorithm, secret string, variant packet.Variant) *packet.Authenticator {
	a, err := packet.NewAuthenticator(7, algorithm, packet.NewSecret(secret), variant)
	require.NoError(t, err)
	return a
}

// The first bytes of each digest come from Python's hmac module, fed by the steps of RFC 7166 §4.5.
func TestDigestsOnBothSidesOfTheKeyLengthsThatMatter(t *testing.T) {
	for _, c := range []struct {
		algorithm packet.Algorithm
		variant   packet.Variant
		secretLen int
		digest    string
	}{
		{packet.HMACSHA256, packet.VariantRFC7166, 30, "6cd6e385ca54189c"},
		{packet.HMACSHA256, packet.VariantRFC7166, 31, "e0628f91d5030d29"},
		{packet.HMACSHA256, packet.VariantRFC7166, 62, "e3b069eb0cd1df15"},
		{packet.HMACSHA256, packet.VariantRFC7166, 63, "9fd4f6639957dfc6"},
		{packet.HMACSHA256, packet.VariantBIRD, 31, "522e4d32c0ef7839"},
		{packet.HMACSHA256, packet.VariantFRR8, 30, "d9bdbd6e598bbd99"},
		{packet.HMACSHA1, packet.VariantRFC7166, 19, "147f9e32ba9bdc91"},
		{packet.HMACSHA384, packet.VariantRFC7166, 5, "cf27131d3efcad1b"},
		{packet.HMACSHA512, packet.VariantRFC7166, 5, "8aa50b794c951629"},
	} {
		a := authenticator(t, c.algorithm, strings.Repeat("k", c.secretLen), c.variant)
		wire, err := a.Append([]byte{0xff}, packet.Packet{RouterID: 1, Body: &packet.Ack{}}, 9, signer)
		require.NoError(t, err)
		assert.Equal(t, unhex(c.digest), wire[33:41], c)
		assert.Len(t, wire[1:], packet.HeaderLen+a.TrailerLen())
	}
}

func TestDigestCoversEveryByteAndTheSource(t *testing.T) {
	a := authenticator(t, packet.HMACSHA256, "hush", packet.VariantRFC7166)
	sent := &packet.Description{Options: lsa.OptionL | lsa.OptionAT, Flags: packet.FlagM6, IPv6MTU: 1400}
	wire, err := a.Append(nil, packet.Packet{Body: sent}, 1, signer)
	require.NoError(t, err)
	passes := func(b []byte, src netip.Addr) bool {
		p, _ := packet.Decode(b)
		return p != nil && a.Verify(b, p, src)
	}
	assert.True(t, passes(wire, signer))
	assert.False(t, passes(wire, signer.Next()))
	for i := range 8 * len(wire) {
		changed := bytes.Clone(wire)
		changed[i/8] ^= 1 << (i % 8)
		assert.False(t, passes(changed, signer), "bit %d", i)
	}
}

func TestIPv6MTUTravelsAsSignaling(t *testing.T) {
	sent := &packet.Description{Options: lsa.OptionL, Flags: packet.FlagM6, MTU: 1500, IPv6MTU: 1400}
	wire, err := (&packet.Packet{Body: sent}).Append(nil, src, dst)
	require.NoError(t, err)
	assert.Equal(t, unhex("05dc 0010 00000000 fa6f 0003 0011 0004 00000578"), wire[20:]) // RFC 5838 §2.7
	got, err := packet.Decode(wire)
	require.NoError(t, err)
	assert.Equal(t, sent, got.Body)

	wire[len(wire)-1]++
	got, err = packet.Decode(wire)
	require.NoError(t, err)
	assert.Zero(t, got.Body.(*packet.Description).IPv6MTU, "the block's checksum is wrong")
}

func TestSecretIsNeverShown(t *testing.T) {
	secret := packet.NewSecret("hush")
	holder := struct {
		Shown  packet.Secret
		hidden packet.Secret
		a      packet.Authenticator
	}{secret, secret, *authenticator(t, packet.HMACSHA1, "hush", packet.VariantBIRD)}
	var out bytes.Buffer
	for _, verb := range []string{"%v", "%+v", "%#v", "%s", "%q", "%x", "%d"} {
		fmt.Fprintf(&out, verb+verb, holder, &secret)
	}
	require.NoError(t, json.NewEncoder(&out).Encode(holder))
	slog.New(slog.NewTextHandler(&out, nil)).Info("", "a", secret, "b", holder)
	for _, form := range []string{"hush", "68757368", "104 117", "94 67 69 94"} { // the last is under HMAC's inner pad
		assert.NotContains(t, out.String(), form)
	}
	assert.Contains(t, out.String(), "[secret]")
}

func FuzzTrailerAndSignaling(f *testing.F) {
	a := authenticator(f, packet.HMACSHA1, "hush", packet.VariantRFC7166)
	head, err := (&packet.Packet{Body: &packet.Description{Options: lsa.OptionL | lsa.OptionAT}}).Append(nil, src, dst)
	require.NoError(f, err)
	f.Add(unhex(llsHex + authHex))
	f.Add(unhex("fa6f 0003 0011 0004 00000578"))
	f.Fuzz(func(t *testing.T, behind []byte) {
		wire := append(bytes.Clone(head), behind...)
		p, err := packet.Decode(wire)
		require.NoError(t, err, "a packet is good whatever follows it")
		assert.False(t, a.Verify(wire, p, signer))
		again, err := p.Append(nil, src, dst)
		require.NoError(t, err)
		assert.Len(t, again, len(wire))
	})
}
