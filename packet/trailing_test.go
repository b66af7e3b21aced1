package packet_test

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// The bytes are written from RFC 5613 §2.2 and RFC 7166 §4.1.
const (
	tlvsHex = "0005 0001 0004 00000001 0011 0001 ab000000"
	llsHex  = "54e2" + tlvsHex // the complement of 5 + 1 + 4 + 1 + 0x11 + 1 + 0xab00
	authHex = "0001 0014 0000 0007 00000001 00000002 deadbeef"
)

var (
	someTLVs = []lsa.TLV{{Type: 1, Value: []byte{0, 0, 0, 1}}, {Type: 0x11, Value: []byte{0xab}}}
	someAuth = &packet.AuthTrailer{Type: packet.AuthHMAC, KeyID: 7, Seq: 1<<32 | 2, Digest: unhex("deadbeef")}
)

func TestSignalingAndTrailerBothWays(t *testing.T) {
	signaling := &packet.Hello{Options: lsa.OptionL}
	for _, c := range []struct {
		name string
		packet.Packet
		behind string
	}{
		{"signaling", packet.Packet{Body: signaling, LLS: &packet.LLS{Checksum: 0x54e2, TLVs: someTLVs}}, llsHex},
		{"on a description", packet.Packet{Body: &packet.Description{Options: lsa.OptionL}, LLS: &packet.LLS{Checksum: 0xfffe}}, "fffe0001"},
		{"trailer", packet.Packet{Body: &packet.Ack{}, Auth: someAuth}, authHex},
		{"both, and more", packet.Packet{Body: signaling, LLS: &packet.LLS{TLVs: someTLVs}, Auth: someAuth, Trailing: []byte{9}}, "0000" + tlvsHex + authHex + "09"},
		{"no L-bit", packet.Packet{Body: &packet.Hello{}, Trailing: unhex(llsHex)}, llsHex},
		{"block too long", packet.Packet{Body: signaling, Trailing: unhex("0000 0002")}, "0000 0002"},
		{"TLV too long", packet.Packet{Body: signaling, Trailing: unhex("0000 0002 0001 0001")}, "0000 0002 0001 0001"},
		{"trailer cut", packet.Packet{Body: &packet.Ack{}, Trailing: unhex(authHex)[:19]}, authHex[:len(authHex)-2]},
	} {
		t.Run(c.name, func(t *testing.T) {
			wire, err := c.Append(nil, src, dst)
			require.NoError(t, err)
			assert.Equal(t, unhex(c.behind), wire[wire[3]:])
			got, err := packet.Decode(wire)
			require.NoError(t, err)
			assert.Equal(t, c.Auth != nil, got.Checksum == 0, "RFC 7166 §4.2")
			c.Checksum = got.Checksum
			assert.Equal(t, &c.Packet, got)
			if got.LLS != nil {
				assert.Equal(t, c.Auth == nil, got.LLS.ChecksumOK())
			}
		})
	}
}

func TestTextAndJSON(t *testing.T) {
	p := wrap(bodies[1].body)
	p.LLS = &packet.LLS{TLVs: someTLVs[1:]}
	p.Auth = someAuth
	assert.Equal(t, `database-description from 192.0.2.1 area 0.0.0.1 instance 64
    flags M|MS|0x80 seq 9 mtu 1500 options V6|E|R
    Network 0.0.0.5 from 192.0.2.3 seq 0x80000001 age 7s (DoNotAge)
    signaling type 17 value ab
    authentication type 1 key 7 seq 4294967298 digest deadbeef`, p.String())
	assert.Contains(t, wrap(bodies[3].body).String(), "routers [] (wrong checksum)")

	text, err := json.Marshal(p)
	require.NoError(t, err)
	assert.JSONEq(t, `{"type": "database-description", "router-id": "192.0.2.1", "area-id": "0.0.0.1", "instance-id": 64,
		"checksum": 0, "options": 19, "mtu": 1500, "flags": 131, "dd-seq-num": 9,
		"lsas": [{"type": 8194, "lsa-id": "0.0.0.5", "adv-router": "192.0.2.3", "seq-num": 2147483649, "age": 7,
		          "do-not-age": true, "checksum": 4660, "length": 24}],
		"lls": {"checksum": 0, "tlvs": [{"type": 17, "value": "qw=="}]},
		"auth-trailer": {"type": 1, "key-id": 7, "seq-num": 4294967298, "digest": "3q2+7w=="}}`, string(text))
	text, err = json.Marshal(wrap(&packet.Ack{}))
	require.NoError(t, err)
	assert.Contains(t, string(text), `"lsas":[]`)
}
