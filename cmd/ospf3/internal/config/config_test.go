package config

import (
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.yaml.in/yaml/v3"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/yamldoc"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/packet"
)

const everyKey = `version: 1
router-id: 192.0.2.1
control: /run/other.sock
kernel: {install: false, table: 100, protocol: 77, metric: 5}
instances:
  - family: ipv6-unicast
    instance-id: 3
    spf: {initial-delay: 0ms, short-delay: 0.05, long-delay: 2s, time-to-learn: 1, hold-down: 1m}
    stub-router: false
    graceful-restart: {enabled: false, helper: false, restart-interval: 120s}
    external: [{prefix: "::/0"}, {prefix: "2001:db8:e::/48", metric: 0, metric-type: 1, tag: 7, forwarding-address: "2001:db8::9"}]
    areas:
      - id: 7
        type: nssa
        summary: false
        default-cost: 0
        ranges: [{prefix: "2001:db8:1::/48", advertise: false}]
        virtual-links: []
        interfaces:
          - name: eth0
            type: Point-To-Point
            cost: 65535
            priority: 0
            passive: yes
            instance-id: 0
            hello-interval: 2
            dead-interval: 9s
            retransmit-interval: 250ms
            transmit-delay: 3
            mtu-ignore: true
            neighbors: []
            keys: []
`

func fileWith(t testing.TB, text string) string {
	path := filepath.Join(t.TempDir(), "ospf3.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func TestEveryKey(t *testing.T) {
	hidden := []ospfv3.Range{{Prefix: netip.MustParsePrefix("2001:db8:1::/48"), Hidden: true}}
	want := Settings{Control: "/run/other.sock", Kernel: fib.Config{Table: 100, Protocol: 77, Metric: 5}, Router: ospfv3.Config{
		RouterID: 0xc0000201,
		Instances: []ospfv3.Instance{{
			InstanceID: 3, GracefulRestart: ospfv3.GracefulRestart{NoHelper: true, Interval: 2 * time.Minute},
			SPF: ospfv3.SPFDelays{
				InitialDelay: new(time.Duration), ShortDelay: new(50 * time.Millisecond), LongDelay: new(2 * time.Second),
				TimeToLearn: new(time.Second), HoldDown: new(time.Minute),
			},
			Externals: []ospfv3.External{
				{Prefix: netip.MustParsePrefix("::/0"), Metric: 20},
				{Prefix: netip.MustParsePrefix("2001:db8:e::/48"), MetricType: 1, Tag: 7, ForwardingAddr: netip.MustParseAddr("2001:db8::9")},
			},
			Areas: []ospfv3.Area{{ID: 7, Type: ospfv3.NSSA, NoSummary: true, DefaultCost: new(uint32), Ranges: hidden, Interfaces: []ospfv3.Interface{{
				Name: "eth0", Type: ospfv3.PointToPoint, Cost: 65535, Priority: new(uint8), Passive: true, InstanceID: new(ospfv3.InstanceID),
				MTUIgnore: true, HelloInterval: 2 * time.Second, DeadInterval: 9 * time.Second,
				RetransmitInterval: 250 * time.Millisecond, TransmitDelay: 3 * time.Second,
			}}}},
		}},
	}}
	utf16 := "\xff\xfe" + strings.Join(strings.Split(everyKey, ""), "\x00") + "\x00"
	for _, text := range []string{everyKey, "\ufeff" + strings.ReplaceAll(everyKey, "\n", "\r\n"), utf16, "---\n" + everyKey + "---\n"} {
		got, err := Load(fileWith(t, text))
		require.NoError(t, err)
		got.file = nil
		got.Warnings = nil
		assert.Equal(t, want, got)
	}
}

func TestKeysOfTheLaterRFCs(t *testing.T) {
	path := fileWith(t, `router-id: 1
hostname: core-1
state-file: /var/lib/other
limits: {lsas: 1000, bytes: 2000, neighbors: 3}
instances:
- family: ipv4-unicast
  role: speaker
  last-resort: true
  stub-router: {no-transit: true, on-startup: 60}
  graceful-restart: {enabled: true}
  alternative-border: true
  external: [{prefix: 0.0.0.0/0, propagate: false, dn-bit: true}]
  internal: [{prefix: 192.0.2.7/32, area: 1, metric: 4}]
  areas:
  - id: 1
    type: nssa
    nssa: {translator-role: always, translator-stability-interval: 0, default-route: false, default-metric-type: 1, ranges: [{prefix: 10.0.0.0/8, tag: 5}]}
    interfaces:
    - name: a
      keys:
      - {id: 1, secret: "hush", send-until: 2030-01-01T00:00:00Z, accept-until: 2030-01-02T00:00:00Z}
      - {id: 2, secret-file: secret, algorithm: hmac-sha-1, variant: frr-8, send-from: 2030-01-01T00:00:00Z, accept-from: 2029-12-31T00:00:00Z}
- stub-router: true
  areas: [{interfaces: [{name: a, type: point-to-multipoint, link-lsa-suppression: true, neighbors: [{address: "fe80::2", router-id: 2}]}]}]`)
	require.NoError(t, os.WriteFile(filepath.Join(filepath.Dir(path), "secret"), []byte("\ufeffhush hush \r\n"), 0o600))
	s, err := Load(path)
	require.NoError(t, err)
	day := func(n int) time.Time { return time.Date(2030, 1, n, 0, 0, 0, 0, time.UTC) }
	assert.Equal(t, "/var/lib/other", s.StateFile)
	assert.Equal(t, ospfv3.Config{RouterID: 1, Hostname: "core-1", Limits: ospfv3.Limits{LSAs: 1000, Bytes: 2000, Neighbors: 3}, Instances: []ospfv3.Instance{{
		Family: ospfv3.IPv4Unicast, InstanceID: 64, Role: ospfv3.Speaker, LastResort: true, AlternativeBorder: true,
		StubRouter: ospfv3.StubRouter{MaxMetric: true, NoTransit: true, OnStartup: time.Minute}, GracefulRestart: ospfv3.GracefulRestart{Enabled: true},
		Externals: []ospfv3.External{{Prefix: netip.MustParsePrefix("0.0.0.0/0"), Metric: 20, NoPropagate: true, DN: true}},
		Internals: []ospfv3.Internal{{Prefix: netip.MustParsePrefix("192.0.2.7/32"), AreaID: 1, Metric: 4}},
		Areas: []ospfv3.Area{{ID: 1, Type: ospfv3.NSSA, NSSA: ospfv3.NSSABorder{
			AlwaysTranslate: true, StabilityInterval: new(time.Duration), NoDefault: true, DefaultMetricType: 1,
			Ranges: []ospfv3.Range{{Prefix: netip.MustParsePrefix("10.0.0.0/8"), Tag: 5}},
		}, Interfaces: []ospfv3.Interface{{Name: "a", InstanceID: new(ospfv3.InstanceID(64)), Keys: []ospfv3.Key{
			{ID: 1, Secret: packet.NewSecret("hush"), SendUntil: day(1), AcceptUntil: day(2)},
			{ID: 2, Secret: packet.NewSecret("hush hush "), Algorithm: packet.HMACSHA1, Variant: packet.VariantFRR8, SendFrom: day(1), AcceptFrom: day(0)},
		}}}}},
	}, {
		StubRouter: ospfv3.StubRouter{MaxMetric: true},
		Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{{
			Name: "a", Type: ospfv3.PointToMultipoint, InstanceID: new(ospfv3.InstanceID), SuppressLinkLSA: true,
			Neighbors: []ospfv3.StaticNeighbor{{Addr: netip.MustParseAddr("fe80::2"), Eligible: true, RouterID: 2}},
		}}}},
	}}}, s.Router)
}

func TestSmallestFileAsTabIndentedJSON(t *testing.T) {
	s, err := Load(fileWith(t, "{\n\t\"router-id\": 1,\n\t\"instances\": [{\"areas\": [{\"interfaces\": [{\"name\": \"eth0\"}]}]}]\n}"))
	require.NoError(t, err)
	assert.Equal(t, control.DefaultPath, s.Control)
	assert.True(t, s.Install)
}

func TestVirtualLinksAndStaticNeighbors(t *testing.T) {
	s, err := Load(fileWith(t, `router-id: 1
instances:
- areas:
  - id: 1
    virtual-links: [{router-id: 2, hello-interval: 1, dead-interval: 2, retransmit-interval: 3, transmit-delay: 4}]
    interfaces:
    - {name: a, type: non-broadcast, poll-interval: 5, neighbors: [{address: "fe80::2"}, {address: "fe80::3", priority: 0}]}
    - {name: b, type: point-to-multipoint}`))
	require.NoError(t, err)
	assert.Equal(t, []ospfv3.Area{{
		ID: 1,
		VirtualLinks: []ospfv3.VirtualLink{
			{RouterID: 2, HelloInterval: time.Second, DeadInterval: 2 * time.Second, RetransmitInterval: 3 * time.Second, TransmitDelay: 4 * time.Second},
		},
		Interfaces: []ospfv3.Interface{
			{Name: "a", Type: ospfv3.NonBroadcast, InstanceID: new(ospfv3.InstanceID), PollInterval: 5 * time.Second, Neighbors: []ospfv3.StaticNeighbor{
				{Addr: netip.MustParseAddr("fe80::2"), Eligible: true}, {Addr: netip.MustParseAddr("fe80::3")},
			}},
			{Name: "b", Type: ospfv3.PointToMultipoint, InstanceID: new(ospfv3.InstanceID)},
		},
	}}, s.Router.Instances[0].Areas)
}

func TestInstanceIsNamedAfterItsFirstInterface(t *testing.T) {
	s, err := Load(fileWith(t, `router-id: 1
instances:
- areas: [{interfaces: [&shared {name: a}]}]
- areas: [{interfaces: [{name: a, instance-id: 5}, {name: b}]}]
- {instance-id: 6, areas: [{interfaces: [*shared]}]}`))
	require.NoError(t, err)
	for i, want := range []ospfv3.InstanceID{0, 5, 6} {
		assert.Equal(t, want, s.Router.Instances[i].InstanceID)
	}
	assert.Equal(t, new(ospfv3.InstanceID), s.Router.Instances[1].Areas[0].Interfaces[1].InstanceID, "the default is not the first interface's")
}

func TestErrorsNameLineAndField(t *testing.T) {
	const i = "instances[0].areas[0].interfaces[0]."
	for _, c := range []struct{ name, old, replacement, want string }{
		{"newer version", "version: 1", "version: 2", ":1: version: format 2 is newer"},
		{"version zero", "version: 1", "version: 0", ":1: version: formats are numbered from 1"},
		{"control path too long", "other.sock", strings.Repeat("x", 103), ":3: control: the path is too long: it has 108 bytes"},
		{"no Router ID", "router-id: 192.0.2.1", "", ":1: router-id: required"},
		{"short Router ID", "192.0.2.1", "192.0.2", `:2: router-id: "192.0.2" is neither a dotted quad`},
		{"the kernel's protocol number", "protocol: 77", "protocol: 2", ":4: kernel.protocol: 2 marks"},
		{"list for a mapping", "{install: false, table: 100, protocol: 77, metric: 5}", "[]", ":4: kernel: should be a mapping"},
		{"Instance ID of another family", "ipv6-unicast", "ipv4-unicast", ":7: instances[0].instance-id: 3 belongs to ipv6-unicast"},
		{"unknown family", "ipv6-unicast", "ipv5", `:6: instances[0].family: "ipv5" is none of`},
		{"prefix without a length", "::/0", "::", `:11: instances[0].external[0].prefix: "::" is no prefix`},
		{"name for an address", "2001:db8::9", "gateway", `:11: instances[0].external[1].forwarding-address: "gateway" is no address`},
		{"link-local forwarding address", "2001:db8::9", "fe80::9", `:11: instances[0].external[1].forwarding-address: "fe80::9" is no global`},
		{"backbone as NSSA", "id: 7", "id: 0", ":14: instances[0].areas[0].type: the backbone cannot be of type nssa"},
		{"no summaries in a normal area", "type: nssa", "type: normal", ":15: instances[0].areas[0].summary: only a stub area"},
		{"number for a list", "virtual-links: []", "virtual-links: 3", ":18: instances[0].areas[0].virtual-links: should be a list"},
		{"host bits in a range", "2001:db8:1::/48", "2001:db8:1::/32", ":17: instances[0].areas[0].ranges[0].prefix: 2001:db8:1::/32 has bits beyond"},
		{"no interface name", "name: eth0", "name:", ":20: " + i + "name: required"},
		{"space in a name", "name: eth0", `name: " eth0"`, ":20: " + i + `name: " eth0" cannot be a Linux interface`},
		{"zero byte in a name", "name: eth0", `name: "eth0\0"`, ":20: " + i + `name: "eth0\x00" cannot be`},
		{"name too long", "name: eth0", "name: sixteen-letters-", ":20: " + i + `name: "sixteen-letters-" cannot be`},
		{"virtual interface", "Point-To-Point", "virtual", ":21: " + i + `type: "virtual" is none of`},
		{"neighbors on point-to-point", "neighbors: []", "neighbors: [{address: 'fe80::2'}]", ":31: " + i + "neighbors: an interface of type point-to-point finds"},
		{"virtual link across an NSSA", "virtual-links: []", "virtual-links: [{router-id: 2}]", ":18: instances[0].areas[0].virtual-links: none can cross"},
		{"global source address", "neighbors: []", "source-address: 2001:db8::a", ":31: " + i + `source-address: "2001:db8::a" is no link-local`},
		{"cost too large", "cost: 65535", "cost: 65536", ":22: " + i + `cost: "65536" is not a whole number from 1 to 65535`},
		{"cost zero", "cost: 65535", "cost: 0", ":22: " + i + `cost: "0" is not`},
		{"unknown key", "cost: 65535", "cots: 1", ":22: " + i + "cots: unknown key"},
		{"key twice", "cost: 65535", "keys:", ":32: " + i + "keys: given twice"},
		{"bad boolean", "passive: yes", "passive: maybe", ":24: " + i + `passive: "maybe" is neither`},
		{"interval zero", "hello-interval: 2", "hello-interval: 0", ":26: " + i + "hello-interval: must be more than zero"},
		{"fraction of a second", "hello-interval: 2", "hello-interval: 1.5", ":26: " + i + "hello-interval: 1.5s is not whole seconds"},
		{"bad duration", "hello-interval: 2", "hello-interval: soon", ":26: " + i + `hello-interval: "soon" is not a duration`},
		{"dead interval too short", "hello-interval: 2", "hello-interval: 10", ":27: " + i + "dead-interval: 9s must be longer than hello-interval, 10s"},
		{"key without ID", "keys: []", "keys: [{secret: hush}]", ":32: " + i + "keys[0].id: required"},
		{"key without secret", "keys: []", "keys: [{id: 1}]", ":32: " + i + "keys[0].secret: required"},
		{"unknown algorithm", "keys: []", "keys: [{id: 1, secret: a, algorithm: md5}]", ":32: " + i + `keys[0].algorithm: "md5" is none of`},
		{"key ID twice", "keys: []", "keys: [{id: 1, secret: a}, {id: 1, secret: b}]", ":32: " + i + "keys[1].id: 1 is listed twice"},
		{"secret and secret file", "keys: []", "keys: [{id: 1, secret: a, secret-file: b}]", ":32: " + i + "keys[0].secret-file: a key has either"},
		{"missing secret file", "keys: []", "keys: [{id: 1, secret-file: absent}]", ":32: " + i + "keys[0].secret-file: open "},
		{"endless secret file", "keys: []", "keys: [{id: 1, secret-file: /dev/zero}]", "is empty, or larger than 4096 bytes"},
		{"range of another family", "virtual-links: []", "nssa: {ranges: [{prefix: 10.0.0.0/8}]}", ":18: instances[0].areas[0].nssa.ranges[0].prefix: 10.0.0.0/8 is no routable IPv6"},
		{"listener with externals", "stub-router: false", "role: listener", ":9: instances[0].role: a listener announces no prefix"},
		{"last resort without speaker", "stub-router: false", "last-resort: true", ":9: instances[0].last-resort: it is for a speaker"},
		{"internal in no area", "stub-router: false", "internal: [{prefix: '::/0'}]", ":9: instances[0].internal[0].area: the instance has no area 0.0.0.0"},
		{"second document", "keys: []", "keys: []\n---\nrouter-id: 2", ":33: a second document"},
		{"tab", "    external", "\texternal", "line 1"},
		{"empty file", everyKey, "", "the file is empty"},
		{"no interface", everyKey, "router-id: 1\ninstances: [{areas: [{}]}]", ":2: instances[0].areas[0].interfaces: at least one is required"},
		{"file too large", everyKey, strings.Repeat("#", 4<<20+1), "larger than 4 MiB"},
		{"nesting too deep", everyKey, strings.Repeat("[", 100_000), "exceeded max depth"},
	} {
		_, err := Load(fileWith(t, strings.Replace(everyKey, c.old, c.replacement, 1)))
		assert.ErrorContains(t, err, c.want, c.name)
		assert.ErrorContains(t, err, "ospf3.yaml", c.name)
	}
}

func TestAliasesCannotMultiplyWithoutBound(t *testing.T) {
	many := func(anchor string) string { return strings.Repeat(", *"+anchor, 999) }
	_, err := Load(fileWith(t, "router-id: 1\ninstances: [&i {areas: [&a {interfaces: [&n {name: a}"+many("n")+"]}"+many("a")+"]}"+many("i")+"]"))
	assert.ErrorContains(t, err, "more than 1048576 values")
}

func FuzzLoad(f *testing.F) {
	f.Add(everyKey)
	f.Add("router-id: 1\ninstances: &a [*a]")
	f.Fuzz(func(t *testing.T, text string) {
		if s, err := Load(fileWith(t, text)); err == nil {
			_, err = ospfv3.New(s.Router)
			require.NoError(t, err)
		}
	})
}

func TestDocumentedDefaultsAreTheDefaults(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/configuration.md")
	require.NoError(t, err)
	_, documented, _ := strings.Cut(string(page), "```yaml\n")
	documented, _, _ = strings.Cut(documented, "```")
	interfaces := func(text string) []ospfv3.InterfaceStatus {
		s, err := Load(fileWith(t, text))
		require.NoError(t, err)
		router, err := ospfv3.New(s.Router)
		require.NoError(t, err)
		return router.Snapshot().Instances[0].Interfaces
	}
	assert.Equal(t, interfaces("router-id: 192.0.2.1\ninstances: [{areas: [{interfaces: [{name: eth0}]}]}]"), interfaces(documented))
}

func TestMetricsAddress(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"none", "", ""},
		{"IPv4", "127.0.0.1:9689", "127.0.0.1:9689"},
		{"IPv6", `"[::1]:1"`, "[::1]:1"},
		{"any address", `":80"`, ":80"},
	} {
		s, err := Load(fileWith(t, plainFile+"metrics: "+c.text))
		assert.NoError(t, err, c.name)
		assert.Equal(t, c.want, s.Metrics, c.name)
	}
	for _, text := range []string{"true", "9689", "::1:9689", "localhost:0", "localhost:65536"} {
		_, err := Load(fileWith(t, plainFile+"metrics: "+text))
		assert.ErrorContains(t, err, "is no address with a port")
	}
}

func TestStructsPrintAsTheSameConfigurationWithoutSecrets(t *testing.T) {
	printed := func(text string) string {
		var f file
		doc, err := yamldoc.Read(fileWith(t, text), &f)
		require.NoError(t, err)
		require.NoError(t, doc.Err())
		out, err := yaml.Marshal(f)
		require.NoError(t, err)
		return string(out)
	}
	for _, text := range []string{plainFile, everyKey, edited("- areas", "- stub-router: true\n    areas")} {
		want, err := Load(fileWith(t, text))
		require.NoError(t, err)
		got, err := Load(fileWith(t, printed(text)))
		require.NoError(t, err)
		got.Warnings = want.Warnings // which have the file's name and lines
		assert.Equal(t, want, got)
	}
	withKey := printed(edited("passive: true", "keys: [{id: 1, secret: hush}]"))
	assert.Contains(t, withKey, "algorithm: hmac-sha-256")
	assert.NotContains(t, withKey, "hush")
}

func TestAutoTypeAndSourceAddress(t *testing.T) {
	s, err := Load(fileWith(t, `router-id: 1
instances: [{instance-id: 0, areas: [{interfaces: [{name: a, type: Auto, source-address: "fe80::a"}, {name: b}]}]}]`))
	require.NoError(t, err)
	assert.Equal(t, []ospfv3.Interface{
		{Name: "a", AutoType: true, SourceAddress: netip.MustParseAddr("fe80::a")},
		{Name: "b"},
	}, s.Router.Instances[0].Areas[0].Interfaces)
}
