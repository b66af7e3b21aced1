package lsa_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
)

// The bytes are written from RFC 5838 §2.5 and §2.6, RFC 5187 §2.2, RFC 7770 §2.4 and RFC 5642 §3.1.
func TestBodiesOfLaterRFCsBothWays(t *testing.T) {
	const zeros = " 00000000 00000000 00000000 "
	for _, c := range []struct {
		body lsa.Body
		kind lsa.Type
		wire string
	}{
		{&lsa.InterAreaPrefix{Prefix: prefix("0.0.0.0/0")}, 0x2003, "00000000 00000000"},
		{&lsa.InterAreaPrefix{Prefix: prefix("2001:db8::/33")}, 0x2003, "00000000 21000000 20010db8 00000000"},
		{&lsa.NSSA{Flags: lsa.ExternalF, Prefix: prefix("192.0.2.128/26"), ForwardingAddr: addr("10.0.0.9")}, 0x2007, "02000000 1a000000 c0000280 0a000009" + zeros},
		{&lsa.External{Prefix: prefix("10.0.0.0/8")}, 0x4005, "00000000 08000000 0a000000"},
		{&lsa.Link{Addr: addr("192.0.2.1"), Prefixes: []lsa.LinkPrefix{{Prefix: prefix("192.0.2.0/24")}}}, 8, "00000000 c0000201" + zeros + "00000001 18000000 c0000200"},
		{&lsa.Link{Addr: addr("fe80::1")}, 8, "00000000 fe800000 00000000 00000000 00000001 00000000"},
		{&lsa.IntraAreaPrefix{Prefixes: []lsa.AreaPrefix{{Prefix: prefix("192.0.2.1/32")}}}, 0x2009, "00010000 00000000 00000000 20000000 c0000201"},
		{&lsa.Grace{Seconds: 120, Reason: lsa.RestartSoftware}, 0x000b, "00010004 00000078 00020001 01000000"},
		{
			&lsa.RouterInformation{Scope: lsa.ScopeAS, Capabilities: lsa.CanHelpRestart, Hostname: "r1.lab", Others: []lsa.TLV{{Type: 8, Value: []byte{0}}}},
			0xc00c, "00010004 40000000 00070006 72312e6c 61620000 00080001 00000000",
		},
	} {
		wire := build(t, c.body).Append(nil)
		assert.Equal(t, unhex(c.wire), wire[lsa.HeaderLen:])
		parsed, err := lsa.Parse(wire)
		require.NoError(t, err)
		assert.Equal(t, c.kind, parsed.Key().Type)
		body, err := parsed.In(lsa.IPv4Unicast).Body()
		require.NoError(t, err)
		assert.Equal(t, c.body, body)
	}
}
