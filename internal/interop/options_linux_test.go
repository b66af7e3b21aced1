package interop

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3/internal/netlab"
)

// Each scenario starts without its option and adds it by a reload, so a route that is absent is not merely late.
func TestInteropOptions(t *testing.T) {
	t.Parallel()
	scenarios := map[string]func(*testing.T){}
	for _, peer := range []kind{frr, bird} {
		for name, scenario := range map[string]func(*testing.T, kind){
			"prefix options":    testPrefixOptions,
			"V6-bit":            testV6Bit,
			"no redistribution": testNoRedistribution,
			"import and export": testImportAndExport,
			"auto-cost":         testAutoCost,
		} {
			scenarios[string(peer)+"/"+name] = func(t *testing.T) { scenario(t, peer) }
		}
	}
	together(t, scenarios)
}

func testPrefixOptions(t *testing.T, kind kind) {
	const transit, listed, internal, host, external = "2001:db8:f::/64", "2001:db8:a::/56", "2001:db8:b::/64", "2001:db8:c::1", "2001:db8:e::/48"
	ours, peer := newRouter(t, us, 1), newRouter(t, kind, 2)
	connect("link", ours, peer)
	ours.Address("link", "2001:db8:f::1/64")
	ours.inProtocol = `internal: [{prefix: "` + internal + `"}]
  external: [{prefix: "` + external + `"}]`
	start(ours, peer)
	peer.awaitLearned(ours.prefix(), transit, internal, external)

	ours.ports[0].options = `prefixes: ["` + listed + `"]`
	ours.ports[1].options = "hide-prefixes: true"
	ours.inProtocol = `internal: [{prefix: "` + internal + `", no-unicast: true}, {prefix: "` + host + `/128", local-address: true}]
  external: [{prefix: "` + external + `", no-unicast: true}]`
	ours.reload()
	peer.awaitLearned(listed, host)
	netlab.Eventually(t, func(c *assert.CollectT) { agree(c, ours, "link", peer) })
}

func testV6Bit(t *testing.T, kind kind) {
	left, ours, right := line(t, kind)
	start(left, ours, right)
	left.awaitLearned(ours.prefix(), right.prefix())

	ours.inProtocol = "v6-bit: false"
	ours.reload()
	if kind == frr {
		left.awaitLearned(ours.prefix()) // FRR 8.4 takes the bit as it does the R-bit, against RFC 5340 §4.8.1
	} else {
		left.awaitLearned()
	}
	ours.awaitLearned(left.prefix(), right.prefix())
}

// acrossABR returns a line whose right half is area 1.
func acrossABR(t *testing.T, kind kind) (left, ours, right *router) {
	left, ours, right = line(t, kind)
	ours.ports[2].area = 1
	right.ports[0].area = 1
	right.ports[1].area = 1
	return left, ours, right
}

func testNoRedistribution(t *testing.T, kind kind) {
	left, ours, right := acrossABR(t, kind)
	ours.areaType = "nssa"
	right.areaType = "nssa"
	ours.external = "2001:db8:e::/48"
	start(left, ours, right)
	right.awaitLearned(left.prefix(), ours.prefix(), ours.external, "default")

	ours.inArea1 = "nssa: {no-redistribution: true}"
	ours.reload()
	right.awaitLearned(left.prefix(), ours.prefix(), "default")
	left.awaitLearned(ours.prefix(), right.prefix(), ours.external)
}

func testImportAndExport(t *testing.T, kind kind) {
	const second = "2001:db8:33::/64"
	left, ours, right := acrossABR(t, kind)
	right.Address("stub", "2001:db8:33::1/64")
	start(left, ours, right)
	left.awaitLearned(ours.prefix(), right.prefix(), second)
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Equal(c, []string{left.prefix(), ours.prefix()}, right.learned(c)) })

	ours.inArea1 = `import: [{prefix: "` + left.prefix() + `"}]
    export: [{prefix: "` + second + `", deny: true}, {prefix: "::/0", le: 128}]`
	ours.reload()
	left.awaitLearned(ours.prefix(), right.prefix())
	netlab.Eventually(t, func(c *assert.CollectT) { assert.Equal(c, []string{left.prefix()}, right.learned(c)) })
	ours.awaitLearned(left.prefix(), right.prefix(), second)
}

// A veth has 10,000 Mbit/s. The peer's metric to our passive interface is its own cost of 10, and ours.
func testAutoCost(t *testing.T, kind kind) {
	ours, peer := newRouter(t, us, 1), newRouter(t, kind, 2)
	connect("link", ours, peer)
	awaitMetric := func(metric string) {
		argv := []string{"birdc", "-s", peer.Dir + "/bird.ctl", "show route " + ours.prefix() + " all"}
		want := `(?i)OSPF.metric1: ` + metric + `\b`
		if kind == frr {
			argv = []string{"vtysh", "--vty_socket", peer.Dir, "-d", "ospf6d", "-c", "show ipv6 ospf6 route " + ours.prefix()}
			want = `Metric: ` + metric + ` `
		}
		netlab.Eventually(t, func(c *assert.CollectT) {
			out, err := peer.Try(argv...)
			assert.NoError(c, err)
			assert.Regexp(c, want, out)
		})
	}
	start(ours, peer)
	awaitMetric("20")

	ours.inProtocol = "auto-cost: {enabled: true, reference-bandwidth: 400000}"
	ours.reload()
	awaitMetric("50")
}
