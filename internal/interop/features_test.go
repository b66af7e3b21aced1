package interop

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
)

func TestFeatures(t *testing.T) {
	t.Parallel()
	scenarios := map[string]func(*testing.T){"bird/suppressed Link-LSAs": testSuppression}
	for _, peer := range []kind{frr, bird} {
		for name, scenario := range map[string]func(*testing.T, kind){
			"their externals": testTheirExternals, "we translate": testWeTranslate, "they translate": testTheyTranslate,
			"totally stubby": testTotallyStubby, "stub routers": testStubRouters, "unknown LSAs": testUnknownLSAs,
			"two interfaces on a link": testTwoInterfaces, "two instances on a link": testTwoInstances,
		} {
			scenarios[string(peer)+"/"+name] = func(t *testing.T) { scenario(t, peer) }
		}
	}
	together(t, scenarios)
}

// redistribute has a peer bring in 2001:db8:e:1::/64 with metric type 1, cost 5 and tag 7, and 2001:db8:e:2::/64 with
// type 2 and cost 9.
func (r *router) redistribute() {
	if r.kind == bird {
		r.atTop = `protocol static { ipv6; route 2001:db8:e:1::/64 blackhole { ospf_metric1 = 5; ospf_tag = 7; };
			route 2001:db8:e:2::/64 blackhole { ospf_metric2 = 9; }; }`
		return
	}
	r.IP("route add blackhole 2001:db8:e:1::/64", "route add blackhole 2001:db8:e:2::/64")
	r.inProtocol = " redistribute kernel route-map out"
	r.atTop = `ipv6 prefix-list one permit 2001:db8:e:1::/64
route-map out permit 1
 match ipv6 address prefix-list one
 set metric-type type-1
 set metric 5
 set tag 7
route-map out permit 2
 set metric-type type-2
 set metric 9
exit`
}

// outside describes our routes that leave the AS.
func (r *router) outside(c require.TestingT) (all []string) {
	for _, route := range askJSON[[]struct {
		Prefix, Type string
		Metric, Tag  int
		Type2        int `json:"type2-metric"`
	}](c, r, "routes") {
		if !strings.HasSuffix(route.Type, "-area") {
			all = append(all, fmt.Sprint(route))
		}
	}
	return all
}

func testTheirExternals(t *testing.T, peer kind) {
	left, ours, right := line(t, peer)
	ours.ports[2].area, right.ports[0].area, right.ports[1].area = 1, 1, 1
	left.redistribute()
	start(left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, []string{"{2001:db8:e:1::/64 external-1 15 7 0}", "{2001:db8:e:2::/64 external-2 10 0 9}"}, ours.outside(c))
		assert.Subset(c, right.learned(c), []string{"2001:db8:e:1::/64", "2001:db8:e:2::/64"}, "by our summary of their router")
	})
}

func testWeTranslate(t *testing.T, peer kind) {
	left, ours, right := line(t, peer)
	ours.ports[2].area, right.ports[0].area, right.ports[1].area = 1, 1, 1
	ours.areaType, right.areaType = "nssa", "nssa"
	right.redistribute()
	right.awaitLinkLocal("stub") // BIRD looks for a forwarding address only once
	start(left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, []string{ours.prefix(), right.prefix(), "2001:db8:e:1::/64", "2001:db8:e:2::/64"}, left.learned(c))
	})
	ours.inArea1 = `nssa: {translator-role: always, ranges: [{prefix: "2001:db8:e::/48"}]}`
	ours.reload()
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, []string{ours.prefix(), right.prefix(), "2001:db8:e::/48"}, left.learned(c))
	})
}

func testTheyTranslate(t *testing.T, peer kind) {
	out, border, in := newRouter(t, us, 1), newRouter(t, peer, 2), newRouter(t, us, 3)
	connect("left", out, border)
	connect("right", border, in)
	border.ports[2].area, in.ports[0].area, in.ports[1].area = 1, 1, 1
	border.areaType, in.areaType = "nssa", "nssa"
	in.inProtocol = `external: [{prefix: "2001:db8:e::/48", metric-type: 1, tag: 460544}, {prefix: "2001:db8:d::/48", propagate: false}]`
	start(out, border, in)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.NotEmpty(c, border.nextHops(c, "2001:db8:d::/48"))
		// 30 to our forwarding address. FRR 8.4 reverses the bytes of a tag that it translates.
		assert.Equal(c, []string{"{2001:db8:e::/48 external-1 50 460544 0}"}, out.outside(c))
	})
}

func testTotallyStubby(t *testing.T, peer kind) {
	left, ours, right := line(t, peer)
	ours.ports[2].area, right.ports[0].area, right.ports[1].area = 1, 1, 1
	ours.areaType, right.areaType, ours.inArea1 = "stub", "stub", "summary: false"
	start(left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, []string{"default"}, right.learned(c))
		right.ping(c, left)
	})
}

// In a ring of four, we and the peer opposite are each other's detour.
func testStubRouters(t *testing.T, peer kind) {
	left, ours, right := line(t, peer)
	opposite := newRouter(t, peer, 4)
	connect("far-left", left, opposite)
	connect("far-right", opposite, right)
	ours.inProtocol = "stub-router: true"
	left.inProtocol = map[kind]string{frr: " stub-router administrative", bird: "stub router;"}[peer]
	start(left, ours, right, opposite)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Equal(c, []string{"fe80::ff:fe00:2%right"}, right.nextHops(c, ours.prefix()))
		assert.Equal(c, []string{"fe80::ff:fe00:4%far-right"}, right.nextHops(c, left.prefix()))
		// FRR clears its V6-bit with its R-bit, and so is left out altogether (RFC 5340 §4.8.1).
		assert.Equal(c, map[kind][]string{bird: {"fe80::ff:fe00:1%left"}}[peer], ours.nextHops(c, left.prefix()))
		assert.Equal(c, []string{"fe80::ff:fe00:3%right"}, ours.nextHops(c, opposite.prefix()))
	})
}

// Router Information is an unknown type to both peers.
func testUnknownLSAs(t *testing.T, peer kind) {
	near, middle, far := newRouter(t, us, 1), newRouter(t, peer, 2), newRouter(t, us, 3)
	connect("left", near, middle)
	connect("right", middle, far)
	near.atTop, far.atTop, far.external = "hostname: near", "hostname: far", "2001:db8:e::/48"
	start(near, middle, far)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Regexp(c, `area 0.0.0.0 +Router-Information .* 192.0.2.1 \(near\)`, far.show(c, "database"))
		assert.Regexp(c, `AS +Router-Information .* 192.0.2.3 \(far\)`, near.show(c, "database"))
	})
}

func (r *router) show(c require.TestingT, topic string) string {
	out, err := r.Try(program(r.t, "cmd/ospf3"), "show", topic, "--control", r.Dir+"/control")
	require.NoError(c, err)
	return out
}

func testTwoInterfaces(t *testing.T, kind kind) {
	peer, ours := newRouter(t, kind, 1), newRouter(t, us, 2)
	hub := segment(t, map[*router]int{peer: 1, ours: 0})
	ours.MAC = "02:00:00:00:00:22"
	hub.Connect("again", ours.Namespace, "lan2")
	hub.IP("link set dev again master hub")
	ours.ports = append(ours.ports, port{name: "lan2", broadcast: true})
	start(peer, ours)
	var active, standby string // whichever passes duplicate address detection first is the active one
	netlab.Eventually(t, func(c *assert.CollectT) {
		rows := regexp.MustCompile(`(lan2?) .* standby`).FindAllStringSubmatch(ours.show(c, "interfaces"), -1)
		require.Len(c, rows, 1)
		standby = rows[0][1]
		active = map[string]string{"lan": "lan2", "lan2": "lan"}[standby]
		assert.Equal(c, []string{"fe80::ff:fe00:1%lan", "fe80::ff:fe00:1%lan2"}, ours.nextHops(c, peer.prefix()))
		peer.ping(c, ours)
	})
	hopTo := map[string]string{"lan": "fe80::ff:fe00:2%lan", "lan2": "fe80::ff:fe00:22%lan"}
	ours.IP("link set dev " + active + " down")
	netlab.Eventually(t, func(c *assert.CollectT) {
		agreeAcross(c, ours, standby, "lan", peer)
		hops := peer.nextHops(c, ours.prefix())
		if kind == frr { // it takes next hops from a flushed Link-LSA until that leaves its database, a minute later
			hops = slices.DeleteFunc(hops, func(hop string) bool { return hop == hopTo[active] })
		}
		assert.Equal(c, []string{hopTo[standby]}, hops)
		peer.ping(c, ours)
	})
}

// Each peer is in one instance, and hears the other's packets too.
func testTwoInstances(t *testing.T, peer kind) {
	zero, ours, seven := newRouter(t, peer, 1), newRouter(t, us, 2), newRouter(t, peer, 3)
	segment(t, map[*router]int{zero: 0, ours: 1, seven: 0})
	seven.ports[1].options = map[kind]string{frr: "instance-id 7"}[peer]
	seven.inProtocol = map[kind]string{bird: "instance id 7;"}[peer]
	path := ours.writeOurConfig()
	ours.Run("sh", "-c", `echo "- areas: [{interfaces: [{name: lan, instance-id: 7, hello-interval: 1, dead-interval: $1}]}]" >>"$0"`, path, fmt.Sprint(deadSeconds))
	ours.Start(program(t, "cmd/ospf3"), "run", "-c", path)
	start(zero, seven)
	netlab.Eventually(t, func(c *assert.CollectT) {
		assert.Len(c, ours.ourRoutes(c), 2)
		assert.Equal(c, []string{ours.id()}, seven.full(c))
		assert.True(c, slices.Contains(zero.learned(c), ours.prefix()))
		assert.Empty(c, zero.nextHops(c, seven.prefix()))
	})
}

func testSuppression(t *testing.T) {
	left, ours, right := line(t, bird)
	ours.ports[1].options, left.ports[1].options = "link-lsa-suppression: true", "link lsa suppression;"
	start(left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) {
		left.ping(c, right)
		assert.NotContains(c, ours.show(c, "database"), "link left")
	})
}
