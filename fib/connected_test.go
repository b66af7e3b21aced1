package fib_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/internal/netlab"
)

// A lan is a host with a third interface, "lan", which has the index 12 and loses its carrier when "switch" goes down.
type lan struct {
	*host
	family             string
	prefix, own, other string // the last two are addresses in the prefix
	gateway            string // with a digit to follow
	metric             int    // of the instance
}

func inBothFamilies(t *testing.T, test func(*testing.T, lan)) {
	for _, l := range []lan{
		{family: "IPv6", prefix: target, own: "2001:db8::1/64", other: "2001:db8::99", gateway: "fe80::", metric: 1100},
		{family: "IPv4", prefix: target4, own: "198.51.100.1/24", other: "198.51.100.99", gateway: "10.0.0.", metric: 1164},
	} {
		t.Run(l.family, func(t *testing.T) {
			t.Parallel()
			l.host = newHost(t, fib.Config{})
			l.IP("link add name lan index 12 up type veth peer name switch index 13", "link set dev switch up")
			test(t, l)
		})
	}
}

func (l lan) local(links ...string) ospfv3.Route {
	r := route(l.prefix, links...)
	r.Local = true
	return r
}

// detour takes next hops as "DIGIT%DEVICE".
func (l lan) detour(hops ...string) ospfv3.Route {
	var whole []string
	for _, hop := range hops {
		whole = append(whole, l.gateway+hop)
	}
	return route(l.prefix, whole...)
}

func (l lan) ip(c require.TestingT, args ...string) string {
	out, err := l.Try(append([]string{"ip", map[int]string{1100: "-6", 1164: "-4"}[l.metric], "-oneline"}, args...)...)
	require.NoError(c, err)
	return out
}

// await waits until the route that the kernel picks for the LAN matches a pattern, and we have so many in all.
func (l lan) await(pattern string, ours int) {
	l.t.Helper()
	netlab.Eventually(l.t, func(c *assert.CollectT) {
		assert.Regexp(c, pattern, l.ip(c, "route", "get", "fibmatch", l.other))
		all := l.ip(c, "route", "show", "proto", "89")
		assert.Equal(c, ours, strings.Count(all, "\n"), all)
	})
}

func TestDetourBeatsTheConnectedRouteWhileCarrierIsLost(t *testing.T) {
	// The last has the form that NetworkManager gives a connected route.
	for _, form := range []string{"", "metric 50", "noprefixroute"} {
		t.Run(form, func(t *testing.T) {
			inBothFamilies(t, func(t *testing.T, l lan) {
				l.Address("lan", l.own+" "+form)
				if form == "noprefixroute" {
					l.IP("route add " + l.prefix + " dev lan proto kernel metric 100")
				}
				l.set(l.detour("1%a"))
				l.await("dev lan proto kernel", 1)
				for range 2 {
					l.IP("link set dev switch down")
					l.await("via "+l.gateway+"1 dev a proto 89", 2)
					assert.Contains(t, l.ip(t, "route", "show", "proto", "89"), fmt.Sprint("metric ", l.metric))
					l.IP("link set dev switch up") // no update is needed for the way back
					l.await("dev lan proto kernel", 1)
				}
				l.IP("link set dev switch down")
				l.await("proto 89", 2)
				l.withdraw(l.prefix)
				l.await("dev lan proto kernel .*linkdown", 0)
			})
		})
	}
}

func TestOverrideFollowsEachSetOfNextHops(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, l lan) {
		l.Address("lan", l.own)
		l.IP("link set dev switch down")
		l.set(l.detour("1%a"))
		l.await("proto 89", 2)
		sets := [][]string{{"1%a"}, {"1%a", "2%b"}, {"2%b"}, {"1%a", "2%b", "3%b"}}
		for _, from := range sets {
			for _, to := range sets {
				l.set(l.detour(from...))
				l.set(l.detour(to...))
				lines := strings.Split(strings.TrimSpace(l.ip(t, "route", "show", "proto", "89")), "\n")
				require.Len(t, lines, 2, "from %v to %v", from, to)
				for _, line := range append(lines, l.ip(t, "route", "get", "fibmatch", l.other)) {
					assert.Equal(t, len(to), strings.Count(line, "via "), line)
					assert.Contains(t, line, l.gateway+to[0][:1])
				}
			}
		}
	})
}

func TestOverrideIsRestoredAndItsLossCostsNoOtherRoute(t *testing.T) {
	inBothFamilies(t, func(_ *testing.T, l lan) {
		l.Address("lan", l.own)
		l.IP("link set dev switch down")
		l.set(l.detour("1%a"))
		l.await("proto 89", 2)
		l.IP("route delete " + l.prefix + " proto 89") // the first, which is the override
		l.await("proto 89", 2)

		resume := l.Stall()
		l.IP("link set dev switch up", "route delete "+l.prefix+" proto 89")
		resume()
		l.await("dev lan proto kernel", 1)
	})
}

func TestOverrideOfAnEarlierRunLastsAsLongAsItIsNeeded(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, l lan) {
		restart := func(meanwhile string) {
			require.NoError(t, l.Close())
			l.IP(meanwhile)
			l.open(fib.Config{})
		}
		l.Address("lan", l.own)
		l.set(l.detour("1%a"))
		restart("link set dev switch down")
		l.await("proto 89", 2)
		restart("")
		l.await("proto 89", 2)
		restart("link set dev switch up")
		l.await("dev lan proto kernel", 1)

		restart("link set dev switch down")
		l.await("proto 89", 2)
		restart("address flush dev lan")
		l.await("proto 89", 1)

		l.Address("lan", l.own)
		l.await("proto 89", 2)
		restart("")
		l.update(ospfv3.RouteUpdate{Instance: instanceFor(netip.MustParsePrefix(l.prefix)), Complete: true})
		l.await("dev lan proto kernel", 0)
	})
}

func TestSecondInterfaceOnTheLANTakesOver(t *testing.T) {
	inBothFamilies(t, func(_ *testing.T, l lan) {
		l.Address("lan", l.own)
		l.Address("a", strings.Replace(l.own, "1/", "2/", 1))
		l.set(l.local("%lan", "%a"))
		l.await("proto kernel", 0)
		l.IP("link set dev switch down")
		l.await("dev a proto 89", 1)
		l.IP("link set dev switch up")
		l.await("proto kernel", 0)
	})
}

func TestNoOverrideWhereOurRouteIsNotHidden(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, l lan) {
		require.NoError(t, l.Close())
		l.Address("lan", l.own+" metric 2000")
		l.IP("link set dev switch down")
		netlab.Eventually(t, func(c *assert.CollectT) { assert.Contains(c, l.ip(c, "route", "show", l.prefix), "linkdown") })
		for _, number := range []uint32{254, 100} {
			l.open(fib.Config{Table: number})
			l.set(l.detour("1%a"))
			assert.Equal(t, 1, strings.Count(l.ip(t, "route", "show", "table", fmt.Sprint(number), "proto", "89"), "\n"))
			require.NoError(t, l.Close())
			l.IP("address delete " + l.own + " dev lan")
			l.Address("lan", l.own)
		}
	})
}

func TestAddressWithoutPrefixRouteGetsOurs(t *testing.T) {
	inBothFamilies(t, func(t *testing.T, l lan) {
		l.set(l.local("%lan")) // the router may hear of the address before we do
		l.Address("lan", l.own+" noprefixroute")
		l.await(fmt.Sprint("dev lan proto 89 .*metric ", l.metric), 1)

		l.IP("address delete " + l.own + " dev lan")
		l.Address("lan", l.own)
		l.await("dev lan proto kernel", 0)

		l.withdraw(l.prefix)
		require.NoError(t, l.Close())
		l.IP("address delete " + l.own + " dev lan")
		l.Address("lan", l.own+" noprefixroute")
		l.open(fib.Config{})
		l.set(route(map[int]string{1100: "::/0", 1164: "0.0.0.0/0"}[l.metric], l.other+"%lan"), l.local("%lan"))
		l.await("dev lan proto 89", 2)
		l.set(l.detour("1%a"))
		l.await("dev a proto 89", 2)
	})
}
