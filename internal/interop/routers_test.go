package interop

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

type kind string

const (
	frr  kind = "frr"
	bird kind = "bird"
	us   kind = "ospf3"
)

// Router n is 192.0.2.n, is at fe80::ff:fe00:n on every link, and has 2001:db8:n::1/64 on a passive interface.
// It has the sysctls of a distribution.
type router struct {
	*netlab.Namespace
	t       *testing.T
	kind    kind
	number  int
	ports   []port
	process *netlab.Process

	areaType      string // of area 1; empty is "normal"
	inArea1       string // more of that area's configuration, in the router's own syntax
	external      string // a prefix that ospf3 brings into the AS
	ipv4          bool   // it runs an IPv4 instance beside the other
	defaultTimers bool

	// More configuration in the router's own syntax: at the top, and inside the protocol.
	atTop, inProtocol string
}

type port struct {
	name      string
	broadcast bool
	priority  int
	passive   bool
	area      int
	unicast   string // the type of a link without multicast, in the router's own syntax
	far       []int  // the routers that it is told of
	options   string // more, in the router's own syntax
}

func newRouter(t *testing.T, k kind, number int) *router {
	r := &router{Namespace: netlab.NewHost(t, number), t: t, kind: k, number: number}
	r.Connect("stub", r.Namespace, "stub-far")
	r.Address("stub", r.host()+"/64")
	r.add(port{name: "stub", broadcast: true, passive: true})
	return r
}

func (r *router) id() string     { return fmt.Sprint("192.0.2.", r.number) }
func (r *router) host() string   { return fmt.Sprintf("2001:db8:%d::1", r.number) }
func (r *router) prefix() string { return fmt.Sprintf("2001:db8:%d::/64", r.number) }

func linkLocal(number int) string { return fmt.Sprint("fe80::ff:fe00:", number) }

// awaitLinkLocal waits for the end of duplicate address detection on an interface.
func (r *router) awaitLinkLocal(name string) {
	r.t.Helper()
	netlab.Eventually(r.t, func(c *assert.CollectT) {
		out, err := r.Try("ip", "-6", "address", "show", "dev", name, "scope", "link", "-tentative")
		require.NoError(c, err)
		assert.NotEmpty(c, out)
	})
}

func (r *router) add(p port) { r.ports = append(r.ports, p) }

func connect(name string, a, b *router) {
	a.Connect(name, b.Namespace, name)
	a.add(port{name: name})
	b.add(port{name: name})
}

// segment puts routers on a LAN with 2001:db8:f::/64.
func segment(t *testing.T, priorities map[*router]int) (hub *netlab.Namespace) {
	hub = netlab.New(t)
	hub.IP("link add name hub up type bridge mcast_snooping 0")
	for r, priority := range priorities {
		name := fmt.Sprint("port", r.number)
		hub.Connect(name, r.Namespace, "lan")
		hub.IP("link set dev " + name + " master hub")
		r.Address("lan", fmt.Sprintf("2001:db8:f::%d/64", r.number))
		r.add(port{name: "lan", broadcast: true, priority: priority})
	}
	return hub
}

// hasFRR8 tells Debian 12's FRR from the later ones, whose authentication trailer follows RFC 7166.
func (r *router) hasFRR8() bool {
	return strings.Contains(r.Run(testenv.Program(r.t, "/usr/lib/frr/ospf6d"), "--version"), "version 8.")
}

func start(routers ...*router) {
	for _, r := range routers {
		map[kind]func(){frr: r.startFRR, bird: r.startBIRD, us: r.startOurs}[r.kind]()
		r.t.Cleanup(r.logIfFailed)
	}
}

// logIfFailed shows the LSDB and the kernel's routes, which tell whose fault a failure is.
func (r *router) logIfFailed() {
	if r.t.Failed() {
		database, _ := r.Try(r.question("database")...) // the router may have stopped
		routes, _ := r.Try("ip", "-6", "route", "show")
		r.t.Logf("%s %s holds:\n%s\n%s", r.kind, r.id(), database, routes)
	}
}

// ask returns what a router says about a topic of "ospf3 show".
func (r *router) ask(c require.TestingT, topic string) string {
	out, err := r.Try(r.question(topic)...)
	require.NoError(c, err)
	return out
}

func (r *router) question(topic string) (argv []string) {
	return map[kind][]string{
		us:   {filepath.Join(binaries, "ospf3"), "show", topic, "--json", "--control", r.Dir + "/control"},
		bird: {"birdc", "-s", r.Dir + "/bird.ctl", "show ospf " + map[string]string{"neighbors": "neighbors", "database": "lsadb"}[topic]},
		frr: {"vtysh", "--vty_socket", r.Dir, "-d", "ospf6d", "-c",
			"show ipv6 ospf6 " + map[string]string{"neighbors": "neighbor", "database": "database detail"}[topic]},
	}[r.kind]
}

func askJSON[T any](c require.TestingT, r *router, topic string) (v T) {
	require.NoError(c, json.Unmarshal([]byte(r.ask(c, topic)), &v))
	return v
}

var fullNeighbor = regexp.MustCompile(`(?m)^(\d+\.\d+\.\d+\.\d+)\s.*\sFull/`)

// full returns the Router IDs of the neighbors that are Full, sorted.
func (r *router) full(c require.TestingT) (ids []string) {
	if r.kind == us {
		for _, n := range askJSON[[]struct {
			ID    string `json:"router-id"`
			State string
		}](c, r, "neighbors") {
			if n.State == "full" {
				ids = append(ids, n.ID)
			}
		}
	} else {
		for _, m := range fullNeighbor.FindAllStringSubmatch(r.ask(c, "neighbors"), -1) {
			ids = append(ids, m[1])
		}
	}
	slices.Sort(ids)
	return ids
}

// A held LSA is what all three routers can say of one.
type held struct {
	Type     uint64 `json:"type"`
	ID       string `json:"lsa-id"`
	Adv      string `json:"adv-router"`
	Seq      uint64 `json:"seq-num"`
	Checksum uint64 `json:"checksum"`
	Age      uint64 `json:"age"`
	Link     string `json:"interface"`
}

var (
	birdEntry = regexp.MustCompile(`(?m)^Link (?P<link>\S+)|^ (?P<type>\w{4})\s+(?P<id>\S+)\s+(?P<adv>\S+)\s+(?P<seq>\w{8})\s+(?P<age>\d+)\s+(?P<sum>\w{4})$`)
	frrEntry  = regexp.MustCompile(`\(I/F (?P<link>\S+) in|Age:\s*(?P<age>\d+) Type: (?P<type>\S+)\s+Link State ID: (?P<id>\S+)\s+` +
		`Advertising Router: (?P<adv>\S+)\s+LS Sequence Number: 0x(?P<seq>\w+)\s+CheckSum: 0x(?P<sum>\w+)`)
)

func (r *router) peerDatabase(c require.TestingT) (all []held) {
	pattern, link := map[kind]*regexp.Regexp{bird: birdEntry, frr: frrEntry}[r.kind], ""
	text := strings.NewReplacer("Type: Router", "Type: 2001", "Type: Network\n", "Type: 2002\n", "Type: Intra-Prefix", "Type: 2009",
		"Type: AS-External", "Type: 4005", "Type: Link", "Type: 0008", "Type: 0x", "Type: ").Replace(r.ask(c, "database"))
	for _, m := range pattern.FindAllStringSubmatch(text, -1) {
		field := func(name string) string { return m[pattern.SubexpIndex(name)] }
		number := func(name string, base int) uint64 {
			n, err := strconv.ParseUint(field(name), base, 32)
			require.NoError(c, err)
			return n
		}
		if field("link") != "" {
			link = field("link")
			continue
		}
		h := held{number("type", 16), field("id"), field("adv"), number("seq", 16), number("sum", 16), number("age", 10), ""}
		if h.Type == 8 {
			h.Link = link
		}
		all = append(all, h)
	}
	return all
}

// database returns the live LSAs of the area and of one link, without their ages and the name of that link.
func (r *router) database(c require.TestingT, link string) map[held]bool {
	var all []held
	if r.kind == us {
		all = askJSON[struct{ LSAs []held }](c, r, "database").LSAs
	} else {
		all = r.peerDatabase(c)
	}
	live := map[held]bool{}
	for _, h := range all {
		if h.Age < 3600 && (h.Link == "" || h.Link == link) {
			h.Age, h.Link = 0, ""
			live[h] = true
		}
	}
	return live
}

// agree checks that we and a peer are Full with each other and hold the same LSAs.
func agree(c *assert.CollectT, ours *router, link string, peer *router) {
	agreeAcross(c, ours, link, link, peer)
}

// agreeAcross is agree for a link whose ends have different names.
func agreeAcross(c *assert.CollectT, ours *router, link, peersLink string, peer *router) {
	assert.Contains(c, ours.full(c), peer.id())
	assert.Contains(c, peer.full(c), ours.id())
	database := ours.database(c, link)
	assert.GreaterOrEqual(c, len(database), 6, "each has a Router-LSA, a Link-LSA and a prefix")
	assert.Equal(c, peer.database(c, peersLink), database)
}

func (r *router) ourRoutes(c require.TestingT) map[string][]string {
	routes, err := r.Routes("proto", "89")
	require.NoError(c, err)
	return routes
}

func (r *router) ping(c require.TestingT, far *router) {
	_, err := r.Try(testenv.Program(r.t, "ping"), "-c", "1", "-W", "1", "-I", r.host(), far.host())
	require.NoError(c, err)
}

func (r *router) kill() { r.process.Stop(os.Kill) }
