package transport

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// packetsNamed makes an update, an acknowledgment, a Hello or an empty Hello of each name that starts with u, a, h or e.
func packetsNamed(t *testing.T, names string) (packets []Packet) {
	for name := range strings.FieldsSeq(names) {
		body := map[byte]packet.Body{
			'u': new(packet.Update),
			'a': new(packet.Ack),
			'h': &packet.Hello{HelloInterval: time.Second, DeadInterval: time.Minute, Neighbors: []lsa.RouterID{1}},
			'e': &packet.Hello{HelloInterval: time.Second, DeadInterval: time.Minute},
		}[name[0]]
		data, err := (&packet.Packet{Body: body}).Append(nil, packet.AllSPFRouters(), packet.AllSPFRouters())
		require.NoError(t, err)
		packets = append(packets, Packet{Link: name, Data: append(data, "a trailer"...)})
	}
	return packets
}

func namesOf(packets []Packet) string {
	var names []string
	for _, p := range packets {
		names = append(names, p.Link)
	}
	return strings.Join(names, " ")
}

func TestHellosAndAcknowledgmentsPassABacklogButNoHelloPassesAnEmptyOne(t *testing.T) {
	var b backlog
	b.add(packetsNamed(t, "u1 u2 u3 h1 a1 u4 e h2 a2"))
	assert.Equal(t, "h1 a1 a2 u1 u2", namesOf(b.take(2)))
	assert.Equal(t, "u3 u4 e", namesOf(b.take(3)))
	b.add(packetsNamed(t, "u5 h3"))
	assert.Equal(t, "h2 u5 h3", namesOf(b.take(3)))
	b.add(packetsNamed(t, "u6 h4"))
	assert.Equal(t, "h4 u6", namesOf(b.take(3)))
	assert.True(t, b.empty())
}

func TestBacklogThatIsFullOfOtherPacketsStillTakesAHello(t *testing.T) {
	const size = 60_000
	var b backlog
	for range 2 * maxBacklogBytes / size {
		b.add([]Packet{{Link: "large", Data: make([]byte, size)}, {Link: "short"}})
	}
	assert.Less(t, b.ordinary.bytes, maxBacklogBytes+2*size)
	b.add(packetsNamed(t, "h"))
	assert.Equal(t, "h large", namesOf(b.take(1)))
}
