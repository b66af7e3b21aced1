package interop

import (
	"os"
	"regexp"
	"strconv"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

var reply = regexp.MustCompile(`bytes from .* icmp_seq=(\d+)`)

// keepPinging pings every 10 ms. The function that it returns waits for another 3 s of replies, and counts the pings
// that got none.
func (r *router) keepPinging(far *router) (lost func() int) {
	ping := r.Start(testenv.Program(r.t, "ping"), "-n", "-i", "0.01", "-w", "600", "-I", r.host(), far.host())
	replies := func() (count, last int) {
		all := reply.FindAllStringSubmatch(ping.Log(), -1)
		for _, m := range all {
			seq, err := strconv.Atoi(m[1])
			require.NoError(r.t, err)
			last = max(last, seq)
		}
		return len(all), last
	}
	awaitMore := func(more int) {
		before, _ := replies()
		netlab.Eventually(r.t, func(c *assert.CollectT) {
			count, _ := replies()
			assert.Greater(c, count, before+more)
		})
	}
	awaitMore(10)
	return func() int {
		awaitMore(300)
		ping.Stop(os.Interrupt)
		count, last := replies()
		return last - count
	}
}
