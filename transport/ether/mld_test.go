package ether_test

import (
	"context"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport/ether"
)

// A switchPort reads the MLD messages of station 1 with gopacket.
type switchPort struct {
	*ether.Transport
	t      *testing.T
	mu     sync.Mutex
	frames [][]byte
}

// withSwitchPort begins once the station has joined AllSPFRouters, as a router does, and has reported that.
func withSwitchPort(t *testing.T, test func(t *testing.T, p *switchPort, stop func())) {
	synctest.Test(t, func(t *testing.T) {
		p := &switchPort{t: t}
		p.Transport = ether.New(func(_ ether.Port, frame []byte) error {
			p.mu.Lock()
			defer p.mu.Unlock()
			p.frames = append(p.frames, frame)
			return nil
		})
		require.NoError(t, p.SetLink(linkOf(1)))
		test(t, p, p.serve())
	})
}

func (p *switchPort) serve() (stop func()) {
	ctx, stop := context.WithCancel(p.t.Context())
	go func() { assert.NoError(p.t, p.Serve(ctx, handler{new(station)})) }()
	synctest.Wait()
	require.NoError(p.t, p.Join("a", packet.AllSPFRouters()))
	const joins = "ff02::16: CHANGE_TO_EXCLUDE_MODE ff02::5, CHANGE_TO_EXCLUDE_MODE ff02::1:ff00:1"
	require.Equal(p.t, []string{joins}, p.within(0))
	require.Equal(p.t, []string{joins}, p.within(time.Second))
	require.Empty(p.t, p.within(time.Hour))
	return stop
}

// within returns the messages that are sent until some time has passed.
func (p *switchPort) within(d time.Duration) (messages []string) {
	time.Sleep(d)
	synctest.Wait()
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, frame := range p.frames {
		messages = append(messages, p.read(frame))
	}
	p.frames = nil
	return messages
}

func (p *switchPort) read(frame []byte) string {
	decoded := gopacket.NewPacket(frame, layers.LayerTypeEthernet, gopacket.Default)
	require.Nil(p.t, decoded.ErrorLayer())
	ip := decoded.NetworkLayer().(*layers.IPv6)
	require.LessOrEqual(p.t, len(frame), 14+1500)
	require.Equal(p.t, append([]byte{0x33, 0x33}, ip.DstIP[12:]...), frame[:6])
	require.Equal(p.t, "fe80::1", ip.SrcIP.String())
	require.EqualValues(p.t, 1, ip.HopLimit)
	require.EqualValues(p.t, 5, ip.HopByHop.Options[0].OptionType, "Router Alert")
	require.Equal(p.t, []byte{0, 0}, ip.HopByHop.Options[0].OptionData)
	var records []string
	switch message := decoded.Layers()[len(decoded.Layers())-1].(type) {
	case *layers.MLDv2MulticastListenerReportMessage:
		for _, r := range message.MulticastAddressRecords {
			require.Empty(p.t, r.SourceAddresses)
			records = append(records, fmt.Sprint(r.RecordType, " ", r.MulticastAddress))
		}
	case *layers.MLDv1MulticastListenerReportMessage:
		records = append(records, fmt.Sprint("report ", message.MulticastAddress))
	case *layers.MLDv1MulticastListenerDoneMessage:
		records = append(records, fmt.Sprint("done ", message.MulticastAddress))
	}
	return fmt.Sprint(ip.DstIP, ": ", strings.Join(records, ", "))
}

type query struct {
	src, dst, group string
	hopLimit        uint8
	options         string // of the Hop-by-Hop Options header
	code            uint16
	tail            string // what follows the group
}

func generalQuery() query {
	return query{src: "fe80::9", dst: "ff02::1", group: "::", hopLimit: 1, options: "00 05020000 00", code: 10_000, tail: "027d 0000"}
}

func (q query) frame(t testing.TB) []byte {
	ip := &layers.IPv6{Version: 6, HopLimit: q.hopLimit, SrcIP: net.ParseIP(q.src), DstIP: net.ParseIP(q.dst)}
	icmp := &layers.ICMPv6{TypeCode: layers.CreateICMPv6TypeCode(130, 0)}
	require.NoError(t, icmp.SetNetworkLayerForChecksum(ip))
	eth := &layers.Ethernet{SrcMAC: []byte{2, 0, 0, 0, 0, 9}, DstMAC: append([]byte{0x33, 0x33}, ip.DstIP[12:]...), EthernetType: layers.EthernetTypeIPv6}
	body := slices.Concat([]byte{byte(q.code >> 8), byte(q.code), 0, 0}, net.ParseIP(q.group), unhex(q.tail))
	frame := gopacket.NewSerializeBuffer()
	require.NoError(t, gopacket.SerializeLayers(frame, gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true},
		eth, ip, gopacket.Payload(unhex("3a00"+q.options)), icmp, gopacket.Payload(body)))
	return frame.Bytes()
}

const currentState = "ff02::16: MODE_IS_EXCLUDE ff02::5, MODE_IS_EXCLUDE ff02::1:ff00:1"

func twice(message string) []string { return []string{message, message} }

func TestMLDReportsEachChangeTwice(t *testing.T) {
	withSwitchPort(t, func(t *testing.T, p *switchPort, stop func()) {
		require.NoError(t, p.Join("a", packet.AllDRouters()))
		assert.Equal(t, twice("ff02::16: CHANGE_TO_EXCLUDE_MODE ff02::6"), p.within(time.Second))
		require.NoError(t, p.Leave("a", packet.AllDRouters()))
		assert.Equal(t, twice("ff02::16: CHANGE_TO_INCLUDE_MODE ff02::6"), p.within(time.Second))

		more := linkOf(1)
		more.Addrs = append(more.Addrs, netip.MustParsePrefix("2001:db8::1/64"), netip.MustParsePrefix("2001:db8::abcd:1234/64"))
		require.NoError(t, p.SetLink(more))
		assert.Equal(t, twice("ff02::16: CHANGE_TO_EXCLUDE_MODE ff02::1:ffcd:1234"), p.within(time.Second))
		require.NoError(t, p.SetLink(linkOf(1)))
		assert.Equal(t, twice("ff02::16: CHANGE_TO_INCLUDE_MODE ff02::1:ffcd:1234"), p.within(time.Second))

		p.SetPortUp(1, false)
		assert.Empty(t, p.within(time.Minute))
		p.SetPortUp(1, true)
		assert.Equal(t, twice("ff02::16: CHANGE_TO_EXCLUDE_MODE ff02::5, CHANGE_TO_EXCLUDE_MODE ff02::1:ff00:1"), p.within(time.Second))

		stop()
		assert.Empty(t, p.within(time.Minute))
		p.serve() // which expects all groups to be reported again
	})
}

func TestMLDAnswersQueriesInTime(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*query)
		limit  time.Duration
		want   []string
	}{
		"general":          {func(*query) {}, 10 * time.Second, []string{currentState}},
		"at once":          {func(q *query) { q.code = 0 }, 0, []string{currentState}},
		"with an exponent": {func(q *query) { q.code = 0x9001 }, 0x1001 << 4 * time.Millisecond, []string{currentState}},
		"for our group": {func(q *query) { q.dst, q.group = "ff02::5", "ff02::5" }, 10 * time.Second,
			[]string{"ff02::16: MODE_IS_EXCLUDE ff02::5"}},
		"of version 1": {func(q *query) { q.tail = "" }, 10 * time.Second,
			[]string{"ff02::5: report ff02::5", "ff02::1:ff00:1: report ff02::1:ff00:1"}},
		"for another group":     {func(q *query) { q.group = "ff02::6" }, 0, nil},
		"of no version":         {func(q *query) { q.tail = "027d" }, 0, nil},
		"from a global address": {func(q *query) { q.src = "2001:db8::9" }, 0, nil},
		"from another link":     {func(q *query) { q.hopLimit = 2 }, 0, nil},
		"without Router Alert":  {func(q *query) { q.options = "0104 05020000" }, 0, nil},
		"with an endless pad":   {func(q *query) { q.options = "01ff 05020000" }, 0, nil},
	} {
		withSwitchPort(t, func(t *testing.T, p *switchPort, _ func()) {
			q := generalQuery()
			c.change(&q)
			assert.False(t, p.Input(1, q.frame(t)), "%s: it is for other nodes too", name)
			assert.Equal(t, c.want, p.within(c.limit), name)
			assert.Empty(t, p.within(time.Hour), name)
		})
	}
}

func TestMLDIgnoresAQueryWithAWrongChecksum(t *testing.T) {
	withSwitchPort(t, func(t *testing.T, p *switchPort, _ func()) {
		frame := generalQuery().frame(t)
		frame[len(frame)-3]++
		p.Input(1, frame)
		assert.Empty(t, p.within(time.Minute))
	})
}

func TestMLDKeepsToVersion1WhileSuchAQuerierIsPresent(t *testing.T) {
	withSwitchPort(t, func(t *testing.T, p *switchPort, _ func()) {
		old := generalQuery()
		old.tail = ""
		p.Input(1, old.frame(t))
		assert.Len(t, p.within(10*time.Second), 2)
		require.NoError(t, p.Join("a", packet.AllDRouters()))
		assert.Equal(t, twice("ff02::6: report ff02::6"), p.within(248*time.Second))
		require.NoError(t, p.Leave("a", packet.AllDRouters()))
		assert.Equal(t, twice("ff02::2: done ff02::6"), p.within(2*time.Second))
		p.Input(1, generalQuery().frame(t))
		assert.Equal(t, []string{currentState}, p.within(10*time.Second))
	})
}

func TestMLDSplitsAReportThatExceedsTheMTU(t *testing.T) {
	withSwitchPort(t, func(t *testing.T, p *switchPort, _ func()) {
		many := linkOf(1)
		for n := range 100 {
			many.Addrs = append(many.Addrs, netip.MustParsePrefix(fmt.Sprintf("2001:db8::1:%x/64", n)))
		}
		require.NoError(t, p.SetLink(many))
		p.within(time.Second)
		p.Input(1, generalQuery().frame(t))
		answers := p.within(10 * time.Second)
		assert.Len(t, answers, 2)
		assert.Equal(t, 102, strings.Count(strings.Join(answers, ""), "MODE_IS_EXCLUDE"))
	})
}
