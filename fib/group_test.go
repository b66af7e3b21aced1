package fib_test

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// newRepairer has the links "a" and "b", with the indexes 10 and 11. Each loses its carrier with "far-a" or "far-b".
func newRepairer(t testing.TB) *host {
	h := &host{Namespace: netlab.New(t), t: t}
	for n, name := range []string{"a", "b"} {
		h.IP(fmt.Sprintf("link add name %s index %d type veth peer name far-%[1]s index 2%[2]d", name, 10+n), "link set dev "+name+" up")
		h.setCarrier(name, true)
	}
	h.IP("address add 192.0.2.99/32 dev lo")
	h.open(fib.Config{})
	return h
}

func (h *host) setCarrier(link string, up bool) {
	command, state := "down", "NO-CARRIER"
	if up {
		command, state = "up", "state UP"
	}
	h.IP("link set dev far-" + link + " " + command)
	netlab.Eventually(h.t, func(c *assert.CollectT) { assert.Contains(c, h.Run("ip", "link", "show", "dev", link), state) })
}

// protected takes next hops as route does, and a backup after a "+". A gateway's last byte is its Router ID.
func protected(prefix, hops string) ospfv3.Route {
	r := route(prefix, strings.Fields(strings.Replace(hops, "+", "", 1))...)
	for n, hop := range r.NextHops {
		r.NextHops[n].RouterID = lsa.RouterID(hop.Addr.As16()[15])
	}
	last := len(r.NextHops) - 1
	if strings.Contains(hops, "+") {
		r.Backups = []spf.Backup{{NextHop: r.NextHops[last]}}
		r.NextHops = r.NextHops[:last]
	}
	return r
}

func (h *host) protect(failed []ospfv3.NextHop, routes ...ospfv3.Route) {
	h.t.Helper()
	u := ospfv3.RouteUpdate{FastReroute: true, Failed: failed, Routes: routes}
	if len(routes) > 0 {
		u.Instance = instanceFor(routes[0].Prefix)
	}
	h.update(u)
}

// taken asks the kernel where it sends 32 flows to a prefix.
func (h *host) taken(prefix string) (hops []string) {
	var queries strings.Builder
	for addr, n := netip.MustParsePrefix(prefix).Addr(), 0; n < 32; n++ {
		addr = addr.Next()
		fmt.Fprintln(&queries, "route get", addr)
	}
	out, _ := h.Try("ip", "-batch", h.File("queries", queries.String()))
	for line := range strings.Lines(out) {
		if fields := strings.Fields(line); slices.Contains(fields, "via") {
			hops = append(hops, fields[slices.Index(fields, "via")+1]+"%"+fields[slices.Index(fields, "dev")+1])
		}
	}
	slices.Sort(hops)
	return slices.Compact(hops)
}

func (h *host) awaitTaken(prefix string, hops ...string) {
	h.t.Helper()
	netlab.Eventually(h.t, func(c *assert.CollectT) { assert.Equal(c, hops, h.taken(prefix)) })
}

type object struct {
	ID    uint32
	Group []struct{ ID uint32 }
}

func (h *host) objects() (all []object) {
	require.NoError(h.t, json.Unmarshal([]byte(h.Run("ip", "-json", "nexthop", "show", "protocol", "89")), &all))
	return all
}

var families = map[string]string{target: "fe80::", "198.51.100.0/24": "192.0.2."}

func TestKernelTakesThePrimariesOfEachSetAndKeepsNoObject(t *testing.T) {
	h := newRepairer(t)
	for prefix, gateway := range families {
		sets := []string{"@1%a", "@1%a +@2%b", "@2%b +@1%a", "@1%a @2%b", "@1%a @3%a +@2%b"}
		for _, from := range sets {
			for _, to := range sets {
				to = strings.ReplaceAll(to, "@", gateway)
				h.protect(nil, protected(prefix, strings.ReplaceAll(from, "@", gateway)))
				h.protect(nil, protected(prefix, to))
				primaries, _, _ := strings.Cut(to, "+")
				assert.Subset(t, strings.Fields(primaries), h.taken(prefix), "from %s to %s", from, to)
				assert.NotEmpty(t, h.taken(prefix))
				if count := len(strings.Fields(to)); count == 1 {
					assert.Empty(t, h.objects(), "from %s to %s", from, to)
				} else {
					assert.Len(t, h.objects(), count+1, "from %s to %s", from, to)
				}
			}
		}
		h.withdraw(prefix)
		assert.Empty(t, h.objects())
		assert.Empty(t, h.taken(prefix))
	}
}

func TestWithoutFastRerouteThereAreNoObjects(t *testing.T) {
	h := newRepairer(t)
	ecmp := protected(target, "fe80::1%a fe80::2%b")
	h.protect(nil, ecmp)
	require.NotEmpty(t, h.objects())
	h.set(ecmp)
	assert.Empty(t, h.objects())
	assert.Equal(t, table{target: {"fe80::1%a", "fe80::2%b"}}, h.ours())
}

func TestLostCarrierMovesAllRoutesWithoutUs(t *testing.T) {
	for prefix, gateway := range families {
		h := newRepairer(t)
		primary, backup := gateway+"1%a", gateway+"2%b"
		other := netip.PrefixFrom(netip.MustParsePrefix(prefix).Addr().Prev(), netip.MustParsePrefix(prefix).Bits()).Masked().String()
		h.protect(nil, protected(prefix, primary+" +"+backup), protected(other, primary+" "+backup))
		assert.Equal(t, []string{primary}, h.taken(prefix))

		resume := h.Stall()
		h.setCarrier("a", false)
		assert.Equal(t, []string{backup}, h.taken(prefix))
		assert.Equal(t, []string{backup}, h.taken(other))
		resume()

		h.setCarrier("a", true)
		h.awaitTaken(prefix, primary)
		for _, link := range []string{"a", "b"} { // the kernel drops the groups, and their routes
			h.setCarrier(link, false)
		}
		assert.Empty(t, h.taken(prefix))
		h.setCarrier("b", true)
		h.awaitTaken(prefix, backup)
		h.setCarrier("a", true)
		h.awaitTaken(prefix, primary)
		assert.Len(t, h.objects(), 4)
	}
}

func TestFailedNeighborStaysOutUntilItReturns(t *testing.T) {
	h := newRepairer(t)
	const later, ecmp = "2001:db8:1::/64", "2001:db8:2::/64"
	h.protect(nil, protected(target, "fe80::1%a +fe80::2%b"), protected(ecmp, "fe80::1%a fe80::3%a +fe80::2%b"))
	monitor := h.Start("ip", "monitor", "route", "nexthop")
	mark := func(id int) {
		netlab.Eventually(t, func(c *assert.CollectT) {
			h.IP(fmt.Sprint("nexthop replace blackhole id ", id))
			assert.Contains(c, monitor.Log(), fmt.Sprint("id ", id, " blackhole"))
		})
	}
	mark(7)

	failed := []ospfv3.NextHop{{RouterID: 1, InterfaceID: 10}}
	h.protect(failed)
	assert.Equal(t, []string{"fe80::2%b"}, h.taken(target))
	assert.Equal(t, []string{"fe80::3%a"}, h.taken(ecmp))
	mark(8)
	assert.NotContains(t, monitor.Log(), "2001:db8:", "no route was written")

	h.protect(failed, protected(later, "fe80::1%a +fe80::4%b")) // calculated before the failure
	assert.Equal(t, []string{"fe80::4%b"}, h.taken(later))
	h.protect(nil)
	assert.Equal(t, []string{"fe80::1%a"}, h.taken(target))
	assert.Equal(t, []string{"fe80::1%a"}, h.taken(later))
}

func TestObjectsThatOthersDeleteOrAlterAreRestored(t *testing.T) {
	h := newRepairer(t)
	h.protect(nil, protected(target, "fe80::1%a +fe80::2%b"))
	for _, damage := range []func(primary, backup, group uint32) string{
		func(primary, _, _ uint32) string { return fmt.Sprint("nexthop del id ", primary) },
		func(_, _, group uint32) string { return fmt.Sprint("nexthop del id ", group) },
		func(_, backup, group uint32) string {
			return fmt.Sprintf("nexthop replace id %d group %d type resilient protocol 89", group, backup)
		},
		func(primary, _, _ uint32) string {
			return fmt.Sprintf("nexthop replace id %d via fe80::9 dev a protocol 89", primary)
		},
		func(_, _, _ uint32) string { return "nexthop flush protocol 89" },
	} {
		all := h.objects()
		group := all[slices.IndexFunc(all, func(o object) bool { return o.Group != nil })]
		h.IP(damage(group.Group[0].ID, group.Group[1].ID, group.ID))
		h.awaitTaken(target, "fe80::1%a")
		netlab.Eventually(t, func(c *assert.CollectT) { assert.Len(c, h.objects(), 3) })
	}
}

func TestObjectsSurviveARestartAndStaleOnesAreSwept(t *testing.T) {
	h := newRepairer(t)
	const gone = "2001:db8:1::/64"
	kept := protected(target, "fe80::1%a +fe80::2%b")
	h.protect(nil, kept)
	before := h.objects()
	h.protect(nil, protected(gone, "fe80::3%a +fe80::2%b"))
	h.IP(fmt.Sprintf("nexthop add id %d via fe80::9 dev a protocol 89", before[0].ID+100))
	require.NoError(t, h.Close())

	h.open(fib.Config{})
	assert.True(t, h.HasRoutes(ospfv3.InstanceKey{}))
	h.protect(nil, kept)
	assert.Equal(t, []string{"fe80::3%a"}, h.taken(gone), "until the table is complete")
	h.update(ospfv3.RouteUpdate{FastReroute: true, Complete: true})
	assert.Empty(t, h.taken(gone))
	assert.Equal(t, before, h.objects())
	h.protect([]ospfv3.NextHop{{RouterID: 1, InterfaceID: 10}})
	assert.Equal(t, []string{"fe80::2%b"}, h.taken(target))

	require.NoError(t, h.Close())
	h.open(fib.Config{})
	h.update(ospfv3.RouteUpdate{Routes: []ospfv3.Route{route(target, "fe80::1%a")}, Complete: true})
	assert.Equal(t, table{target: {"fe80::1%a"}}, h.ours())
	assert.Empty(t, h.objects(), "after a restart without fast reroute")
}

func TestObjectsOfOthersAreLeftAlone(t *testing.T) {
	h := newRepairer(t)
	r := protected(target, "fe80::1%a +fe80::2%b")
	h.protect(nil, r)
	next := h.objects()[2].ID + 1
	h.IP(fmt.Sprintf("nexthop add id %d via fe80::9 dev a protocol static", next), "nexthop add id 1 via fe80::9 dev b protocol 89")
	h.protect(nil, protected(target, "fe80::3%a +fe80::2%b"))
	assert.Equal(t, []string{"fe80::3%a"}, h.taken(target))

	h.open(fib.Config{Table: 100}) // a second router with the same protocol
	h.update(ospfv3.RouteUpdate{FastReroute: true, Routes: []ospfv3.Route{r}, Complete: true})
	h.withdraw(target)
	assert.Equal(t, []string{"fe80::3%a"}, h.taken(target))
	assert.Len(t, h.objects(), 4)
	assert.Contains(t, h.Run("ip", "nexthop", "show", "id", fmt.Sprint(next)), "via fe80::9 dev a")
}

func TestFilterHoldsBackRoutesWithBackups(t *testing.T) {
	h := newRepairer(t)
	h.protect(nil, protected(target, "fe80::1%a +fe80::2%b"))
	require.NoError(t, h.SetFilter(ospfv3.InstanceKey{}, ospfv3.PrefixRules{{Prefix: netip.MustParsePrefix(target), Deny: true}}))
	assert.Empty(t, h.objects())
	require.NoError(t, h.SetFilter(ospfv3.InstanceKey{}, nil))
	h.protect([]ospfv3.NextHop{{RouterID: 1, InterfaceID: 10}})
	assert.Equal(t, []string{"fe80::2%b"}, h.taken(target))
}
