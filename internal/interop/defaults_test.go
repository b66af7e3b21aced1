package interop

import (
	"fmt"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3/internal/netlab"
)

// Nobody sets a timer. We are between two peers, on a point-to-point link and on a LAN.
func TestInteropWithDefaultTimers(t *testing.T) {
	t.Parallel()
	together(t, map[string]func(*testing.T){
		string(frr):  func(t *testing.T) { testDefaultTimers(t, frr) },
		string(bird): func(t *testing.T) { testDefaultTimers(t, bird) },
	})
}

var complaints = map[kind]*regexp.Regexp{
	us:   regexp.MustCompile(`.*level=(WARN|ERROR).*`),
	bird: regexp.MustCompile(`.*<(RMT|WARN|ERR|AUTH|BUG|FATAL)>.*`),
	frr:  regexp.MustCompile(`(?i).*OSPF6: .*(\[EC |warn|error|mismatch|bad|fail|wrong|invalid|discard|drop).*`),
}

func testDefaultTimers(t *testing.T, peer kind) {
	left, ours, right := newRouter(t, peer, 1), newRouter(t, us, 2), newRouter(t, peer, 3)
	connect("left", left, ours)
	segment(t, map[*router]int{ours: 1, right: 1})
	for _, r := range []*router{left, ours, right} {
		r.defaultTimers = true
		r.awaitLinkLocal(r.ports[len(r.ports)-1].name)
	}
	ours.awaitLinkLocal("left")
	start(left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) {
		agree(c, ours, "left", left)
		agree(c, ours, "lan", right)
		left.ping(c, right)
	})
	for _, r := range []*router{left, ours, right} {
		assert.Empty(t, complaints[r.kind].FindAllString(r.process.Log(), -1), fmt.Sprint(r.kind, " ", r.id()))
	}
}
