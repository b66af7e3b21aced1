package interop

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

func TestFamiliesAndKeys(t *testing.T) {
	t.Parallel()
	scenarios := map[string]func(*testing.T){"IPv4 beside IPv6": testIPv4, "between FRR and BIRD": testBetweenVariants, "rollover": testRollover}
	for _, bits := range []int{1, 256, 384, 512} {
		scenarios[fmt.Sprint("bird/hmac-sha-", bits)] = func(t *testing.T) { testAlgorithm(t, bits) }
	}
	together(t, scenarios)
}

// The left link has a subnet, and our end of the right one has no address.
func testIPv4(t *testing.T) {
	left, ours, right := line(t, bird)
	for _, r := range []*router{left, ours, right} {
		r.ipv4 = true
		r.Address("stub", fmt.Sprintf("10.%d.0.1/24", r.number))
	}
	left.Address("left", "10.12.0.1/24")
	ours.Address("left", "10.12.0.2/24")
	ours.Address("lo", "10.99.0.2/32")
	ours.Sysctl("ipv4/conf/right/rp_filter=0")                 // on a link without an address, even the loose filter drops ARP requests
	right.IP("address add 10.99.0.3 peer 10.99.0.2 dev right") // BIRD takes no next hop that it does not know to be on the link
	start(left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) {
		routes, err := ours.Routes4("proto", "89")
		require.NoError(c, err)
		assert.Equal(c, []string{"10.12.0.1%left"}, routes["10.1.0.0/24"])
		assert.Equal(c, []string{"10.99.0.3%right"}, routes["10.3.0.0/24"])
		_, err = left.Try(testenv.Program(t, "ping"), "-c", "1", "-W", "1", "-I", "10.1.0.1", "10.3.0.1")
		assert.NoError(c, err)
		left.ping(c, right)
	})
}

func birdKey(id, bits int, secret, lifetimes string) string {
	return fmt.Sprintf("password %q { id %d; algorithm hmac sha%d; %s };", secret, id, bits, lifetimes)
}

const birdAuthenticates = "authentication cryptographic; "

// The left secret is as short as any, and the right one just too long for BIRD to follow the RFC.
func testAlgorithm(t *testing.T, bits int) {
	left, ours, right := line(t, bird)
	long := strings.Repeat("k", max(bits/8, 20)-1)
	left.ports[1].options, right.ports[1].options = birdAuthenticates+birdKey(1, bits, "hush", ""), birdAuthenticates+birdKey(2, bits, long, "")
	ours.ports[1].options = fmt.Sprintf("keys: [{id: 1, algorithm: hmac-sha-%d, secret: hush}]", bits)
	ours.ports[2].options = fmt.Sprintf("keys: [{id: 2, algorithm: hmac-sha-%d, secret: %s, variant: bird}]", bits, long)
	start(left, ours, right)
	awaitLine(t, left, ours, right)
}

func testBetweenVariants(t *testing.T) {
	left, ours, right := newRouter(t, frr, 1), newRouter(t, us, 2), newRouter(t, bird, 3)
	connect("left", left, ours)
	connect("right", ours, right)
	left.ports[1].options = "authentication key-id 1 hash-algo hmac-sha-256 key hush"
	right.ports[1].options = birdAuthenticates + birdKey(1, 256, "hush", "")
	ours.ports[1].options, ours.ports[2].options = "keys: [{id: 1, secret: hush}]", "keys: [{id: 1, secret: hush}]"
	start(left, ours, right)
	if left.hasFRR8() {
		netlab.Eventually(t, func(c *assert.CollectT) {
			assert.Contains(c, ours.process.Log(), "the variant frr-8 would pass")
			assert.Regexp(c, `Refused:\n.*\n.* left +192.0.2.1 +fe80::ff:fe00:1 +wrong digest with key 1`, ours.show(c, "neighbors"))
		})
		ours.ports[1].options = "keys: [{id: 1, secret: hush, variant: frr-8}]"
		ours.reload()
	}
	awaitLine(t, left, ours, right)
	for _, topic := range []string{"interfaces", "neighbors"} {
		assert.NotContains(t, ours.show(t, topic)+ours.ask(t, topic)+ours.process.Log(), "hush")
	}
}

// Each side in turn learns the new key, sends with it, and forgets the old one.
func testRollover(t *testing.T) {
	left, ours, right := line(t, bird)
	const oldKey, newKey = "{id: 1, secret: old}", "{id: 2, secret: new, algorithm: hmac-sha-512}"
	const notYet = `generate from "2100-01-01 00:00:00";`
	set := func(ourKeys, theirKeys string) {
		ours.ports[1].options, left.ports[1].options = "keys: ["+ourKeys+"]", birdAuthenticates+theirKeys
	}
	set(oldKey, birdKey(1, 256, "old", ""))
	start(left, ours, right)
	awaitLine(t, left, ours, right)
	lost := left.keepPinging(right)
	hellos := func(c require.TestingT) int {
		return askJSON[struct{ Received map[string]int }](c, ours, "counters").Received["hello"]
	}
	for _, step := range []struct {
		ours, theirs string
		hellos       int // on both links
	}{
		{oldKey + "," + newKey, birdKey(1, 256, "old", "") + birdKey(2, 512, "new", notYet), 4},
		{newKey + "," + oldKey, birdKey(1, 256, "old", notYet) + birdKey(2, 512, "new", ""), 4},
		{newKey, birdKey(2, 512, "new", ""), 2*deadSeconds + 2},
	} {
		set(step.ours, step.theirs)
		before := hellos(t)
		ours.reload()
		left.reload()
		netlab.Eventually(t, func(c *assert.CollectT) { assert.Greater(c, hellos(c), before+step.hellos) })
	}
	assert.Zero(t, lost())
	assert.NotContains(t, ours.process.Log(), "from=full")
	assert.NotContains(t, ours.process.Log(), "reason=auth")
}
