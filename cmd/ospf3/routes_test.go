package main

import (
	"bytes"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/ospftest"
)

func TestQuestionsToASavedDatabase(t *testing.T) {
	net := ospftest.Ring(t, "a", "b", "c", "d")
	net.Router("b").AddPrefix(netip.MustParsePrefix("2001:db8:5::/64"), 50)
	net.Router("c").AddPrefix(netip.MustParsePrefix("2001:db8:5::/64"), 1)
	file := saved(t, net, "a")
	ring := ospftest.Ring(t, "a", "b", "c", "d")
	ring.Link("c", "d").SetCost(15)
	ring.EnableSRMPLS()
	square := saved(t, ring, "a")
	with := func(old, replacement string) []byte { return bytes.Replace(file, []byte(old), []byte(replacement), 1) }
	for _, c := range []struct {
		file           []byte
		args           string
		status         int
		stdout, stderr string
	}{
		{file, "--router 10.0.0.1", 0, "2001:db8::2/128  intra-area  10      via fe80::2:2 on interface 2\n", ""},
		{file, "--fail 10.0.0.1-10.0.0.2", 0, "2001:db8::2/128  intra-area  30      via fe80::4:3 on interface 3\n", ""},
		{file, "--fail 10.0.0.4 --changes", 0, "2001:db8::4/128  intra-area metric 10 via fe80::4:3 on interface 3", ""},
		{file, "--fail 10.0.0.4 --changes", 0, "  no route\n", ""},
		{file, "--fail 10.0.0.4 --changes --json", 0, `"instance-id":0,"prefix":"2001:db8::4/128","old":{`, ""},
		{file, "--explain 2001:db8:5::/64", 0, `VERDICT   WOULD-COST  ADVERTISEMENT
chosen    21          intra-area metric 1 at 10.0.0.3 in area 0.0.0.0
costlier  60          intra-area metric 50 at 10.0.0.2 in area 0.0.0.0

Hops on the shortest paths, as router/interface:
  10.0.0.1/2 cost 10 to 10.0.0.2/2 in area 0.0.0.0
  10.0.0.1/3 cost 10 to 10.0.0.4/3 in area 0.0.0.0
`, ""},
		{file, "--explain 2001:db8::3/128 --fail 10.0.0.2 --fail 10.0.0.4", 0, "to 2001:db8::3/128: no route\n", ""},
		{file, "--explain 2001:db8:5::/64 --fail 10.0.0.3 --json", 0, `"verdict":"chosen","alone":{"prefix":"2001:db8:5::/64","type":"intra-area","metric":60`, ""},
		{saved(t, campus(t), "a"), "--fail 10.0.0.4", 0, "::/0", "warning: what ABRs say of other areas"},
		{square, "--backups lfa", 0, "2001:db8::3/128  intra-area  20      via fe80::2:2 on interface 2 labels [16003]; backup via fe80::4:3 on interface 3 labels [16003]\n", ""},
		{square, "--backups lfa --protect node --json", 0, `"backups":[{"address":"fe80::4:3","router-id":"10.0.0.4","interface-id":3,"labels":[16003],"node-protecting":true}]`, ""},
		{square, "--backups ti-lfa --router 10.0.0.1 --json", 0, `"router-id":"10.0.0.2","interface-id":2,"labels":[16003,16004]}]`, ""},
		{square, "--backups lfa --coverage --router 10.0.0.1", 0, `1 of 3 routes are protected.

INSTANCE        ROUTER-ID  PREFIX           REASON
ipv6-unicast/0  10.0.0.1   2001:db8::2/128  no-loop-free-neighbor
`, ""},
		{square, "--backups ti-lfa --coverage", 0, "12 of 12 routes are protected.", ""},
		{square, "--backups ti-lfa --coverage --fail 10.0.0.3 --json", 0, `"routes":2,"by-backup":0,"by-ecmp":0,"unprotected":[{"prefix":"2001:db8::2/128","reason":"no-other-path"}`, ""},

		{file, "--backups rlfa", 2, "", "it is lfa or ti-lfa"},
		{file, "--backups lfa --protect srlg", 2, "", "it is link or node"},
		{file, "--protect node", 2, "", "--protect goes with --backups"},
		{file, "--explain 2001:db8:6::/64", 1, "", "prefix 2001:db8:6::/64 is not in the topology"},
		{file, "--fail 10.0.0.9", 1, "", "router 10.0.0.9 is not in the topology"},
		{file, "--fail 10.0.0.1-10.0.0.3", 1, "", "a link between 10.0.0.1 and 10.0.0.3 is not"},
		{file, "--fail 10.0.0.1", 1, "", "10.0.0.1 has no table while it is down"},
		{file, "--fail 10.0.0.1-", 2, "", "a router, or two with a hyphen"},
		{file, "--explain 2001:db8:5::1", 0, "to 2001:db8:5::/64: intra-area metric 21", ""},
		{file, "--explain 2001:db8:6::1", 1, "", "a prefix that holds 2001:db8:6::1 is not in the topology"},
		{file, "--explain lan", 2, "", "unable to parse IP"},
		{file, "--changes", 2, "", "--changes goes with --fail"},
		{lineCapture(t, 0, unchanged), "--fail 10.0.0.2", 2, "", "need --router ID"},

		{file[:len(file)/2], "", 1, "", "standard input: not a saved database: unexpected EOF"},
		{with(`"version":1`, `"version":2`), "", 1, "", "its version is 2"},
		{with(`"area-id":"0.0.0.0",`, ""), "", 1, "", "lsas[0]: area-id is missing"},
		{with(`"raw":"`, `"raw":"","was":"`), "", 1, "", "lsas[0]: raw: LSA header at offset 0: truncated"},
		{[]byte(`{"version":1}`), "", 1, "", "no OSPFv3 packet or LSA"},
	} {
		status, stdout, stderr := piped(t, c.file, strings.Fields("routes - "+c.args)...)
		assert.Equal(t, c.status, status, c.args)
		assert.Contains(t, stdout, c.stdout, c.args)
		assert.Contains(t, stderr, c.stderr, c.args)
		assert.Equal(t, c.stderr == "", stderr == "", stderr)
	}
}

func TestIPv4InstanceOfARealCapture(t *testing.T) {
	file := filepath.Join(testenv.Shared(t, "tables"), "ipv4-line-r2-v4", "capture.pcapng")
	for _, c := range []struct{ args, want string }{
		{"decode", "203.0.113.48/28 metric"},
		{"decode --json", `"address":"198.51.100.17"`},
		{"graph --instance-id 64", ">198.51.100.32/28</text>"},
		{"routes --instance-id 64 --router 192.0.2.2 --explain 203.0.113.48/28", "metric 23 via 198.51.100.35"},
	} {
		_, stdout, _ := piped(t, nil, append(strings.Fields(c.args), file)...)
		assert.Contains(t, stdout, c.want, c.args)
	}
}
