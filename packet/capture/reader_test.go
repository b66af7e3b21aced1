package capture_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
	"github.com/ospfv3/ospfv3/spf"
)

type reading struct {
	records    []capture.Record
	unreadable []error
	capture.Stats
	end error
}

func readAll(in io.Reader) (got reading) {
	reader, err := capture.NewReader(in)
	if err != nil {
		return reading{end: err}
	}
	for {
		record, err := reader.Next()
		if _, ok := errors.AsType[*capture.FrameError](err); ok {
			got.unreadable = append(got.unreadable, err)
		} else if err != nil {
			got.Stats = reader.Stats()
			got.end = err
			return got
		} else {
			record.Data = bytes.Clone(record.Data)
			got.records = append(got.records, record)
		}
	}
}

func read(file []byte) reading { return readAll(bytes.NewReader(file)) }

// record returns a small network's life, with a change and a flush, and one router's table at its end.
func record(t testing.TB) ([]capture.Record, *ospftest.Router) {
	var file bytes.Buffer
	net := ospftest.Ring(t, "a", "b", "c", "d")
	net.Capture(&file)
	net.AddSegment("lan", "a", "b", "c").AddPrefix(netip.MustParsePrefix("2001:db8:1::/64"))
	net.Converge()
	net.Link("a", "b").SetUp(false)
	net.Router("c").Stop()
	net.Converge()
	net.CheckInvariants()
	got := read(file.Bytes())
	require.ErrorIs(t, got.end, io.EOF)
	return got.records, net.Router("a")
}

func describe(table *spf.Table) (routes []string) {
	for r := range table.All() {
		r.NextHops = slices.DeleteFunc(slices.Clone(r.NextHops), func(h spf.NextHop) bool { return h.RouterID == 0 })
		for i := range r.NextHops {
			r.NextHops[i].Interface = ""
		}
		routes = append(routes, r.String())
	}
	return routes
}

func TestEveryFormGivesTheRoutersOwnTable(t *testing.T) {
	recording, router := record(t)
	require.Len(t, describe(router.Routes()), 4)
	for name, file := range forms(recording) {
		t.Run(name, func(t *testing.T) {
			got := readAll(iotest.HalfReader(bytes.NewReader(file)))
			require.ErrorIs(t, got.end, io.EOF)
			assert.Empty(t, got.unreadable)
			assert.Empty(t, got.Problems())
			assert.WithinDuration(t, recording[len(recording)-1].Time, got.End, map[bool]time.Duration{true: 10 * time.Second}[strings.Contains(name, "simple")]+time.Microsecond)

			var heard replay.Replay
			for _, r := range got.records {
				p, err := packet.Decode(r.Data)
				require.NoError(t, err)
				assert.Equal(t, !strings.Contains(name, "offloading"), r.ChecksumOK(p))
				assert.Empty(t, p.Trailing)
				heard.Add(r.Time, r.Interface, p)
			}
			calculator := spf.New(heard.Instance(0).DB, router.ID())
			calculator.Calculate()
			assert.Equal(t, describe(router.Routes()), describe(calculator.Table()))
			assert.Empty(t, heard.Instance(0).Missing())
		})
	}
}

// This shows that the forms are what their names say, and that frames are numbered as Wireshark does.
func TestTsharkFindsThePacketsInTheSameFrames(t *testing.T) {
	tshark := testenv.Program(t, "tshark")
	recording, _ := record(t)
	for name, file := range forms(recording[:40]) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			path := filepath.Join(t.TempDir(), "capture")
			require.NoError(t, os.WriteFile(path, file, 0o600))
			out, err := exec.Command(tshark, "-r", path, "-o", "esp.enable_null_encryption_decode_heuristic:TRUE",
				"-Y", "ospf.version == 3", "-T", "fields", "-e", "frame.number").Output()
			require.NoError(t, err)
			var ours []string
			for _, r := range read(file).records {
				ours = append(ours, strconv.Itoa(r.Frame))
			}
			require.GreaterOrEqual(t, len(ours), 40)
			assert.Equal(t, strings.Fields(string(out)), ours)
		})
	}
}

func TestLinksAreToldApart(t *testing.T) {
	recording, _ := record(t)
	assert.Equal(t, "a-b", recording[0].Interface)
	all := forms(recording[:1])
	for _, tc := range []struct {
		name string
		want string
	}{
		{"pcap", ""}, {"QinQ", "vlan 10/vlan 20"}, {"cooked v2", "ifindex 3"}, {"Frame Relay, Cisco", "dlci 102"},
		{"GRE", "gre 192.0.2.1-192.0.2.2"}, {"interfaces and sections", "0"},
	} {
		assert.Equal(t, tc.want, read(all[tc.name]).records[0].Interface, tc.name)
	}
}

func TestFileCutAnywhereGivesWhatItHasAndSaysSo(t *testing.T) {
	recording, _ := record(t)
	plain := pcap(1, frames(recording[:5], overIP6))
	for _, tc := range []struct {
		name string
		file []byte
	}{
		{"pcap", plain},
		{"pcapng", olderBlocks(recording[:5])},
		{"gzip", zipped(plain)},
	} {
		whole, properEnds := read(tc.file).records, 0
		for size := 4; size < len(tc.file); size++ {
			got := read(tc.file[:size])
			if errors.Is(got.end, io.EOF) {
				properEnds++
			} else {
				require.ErrorIs(t, got.end, capture.ErrCutShort, "%s cut to %d", tc.name, size)
			}
			require.Equal(t, whole[:len(got.records)], append([]capture.Record{}, got.records...))
		}
		assert.Equal(t, map[string]int{"pcap": 5, "pcapng": 6}[tc.name], properEnds, "only between records")
		assert.GreaterOrEqual(t, len(read(tc.file[:len(tc.file)-1]).records), 4)
	}
}

func TestWhatIsNoCapture(t *testing.T) {
	for _, tc := range []struct {
		file  string
		cause string
	}{
		{"", "it is empty"}, {"ab", "only 2 bytes"}, {"router-id: 1", `starts with "rout"`}, {"\x28\xb5\x2f\xfd", "zstd"},
		{string(zipped([]byte("<html>"))), `starts with "<htm"`},
	} {
		err := read([]byte(tc.file)).end
		assert.ErrorIs(t, err, capture.ErrFormat)
		assert.ErrorContains(t, err, tc.cause)
	}
	broken := errors.New("broken disk")
	assert.ErrorIs(t, readAll(iotest.ErrReader(broken)).end, broken)
}

func TestCausesOfFindingNothing(t *testing.T) {
	recording, _ := record(t)
	recording = recording[:3]
	snapped := func(size int) []byte {
		all := frames(recording, overIP6)
		for i, f := range all {
			all[i].data = f.data[:size]
			all[i].lost = len(f.data) - size
		}
		return pcap(1, all)
	}
	encrypt := func(ip []byte) [][]byte { return [][]byte{rewrite(ip, 50, bytes.Repeat([]byte{0x5a, 0x11, 0xc3}, 24))} }
	split := fragments(16, false)
	firstOnly := func(ip []byte) [][]byte { return split(ip)[:1] }
	for _, c := range []struct {
		cause string
		file  []byte
		frame error
	}{
		{"3 frames; 3 frames are cut by a short snap length", snapped(68), capture.ErrSnapped},
		{"snap length", snapped(30), nil},
		{"3 packets on the local link are encrypt", pcap(1, frames(recording, encrypt, overIP6)), capture.ErrEncrypted},
		{"3 packets are encrypted with ESP", pcap(229, frames(recording, inIPv6(41), encrypt)), nil},
		{"3 frames have the unknown link type 105", pcap(105, frames(recording)), nil},
		{"3 packets are OSPFv2", pcap(228, frames(recording, inIPv4(89, 1000))), nil},
		{"3 packets lack some of their fragments", pcap(229, frames(recording, firstOnly)), nil},
		{"no OSPFv3 packet in 0 frames", pcap(1, nil), nil},
	} {
		got := read(c.file)
		require.ErrorIs(t, got.end, io.EOF)
		assert.ErrorContains(t, got.Err(), c.cause)
		assert.Equal(t, c.frame != nil, len(got.unreadable) == 3, c.cause)
		if c.frame != nil {
			assert.ErrorIs(t, got.unreadable[0], c.frame)
		}
	}
}

func allocatedBy(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestClaimedLengthsAreNeverAllocated(t *testing.T) {
	le := binary.LittleEndian
	described := func() *section { return newSection(le).describe(1) }
	for _, c := range []struct {
		file  []byte
		want  error
		cause string
	}{
		{words(le, pcap(1, nil), 0, 0, 200<<20, 200<<20), capture.ErrCutShort, "after frame 0"},
		{words(le, pcap(1, nil), 0, 0, -1, -1), capture.ErrDamaged, "claims 4294967295 bytes"},
		{words(le, described().b, 6, 200<<20, 0), capture.ErrCutShort, ""},
		{words(le, described().b, 6, -4, 0), capture.ErrDamaged, "claims 4294967292 bytes"},
		{words(le, described().b, 6, 0, 0), capture.ErrDamaged, "claims 0 bytes"},
		{words(le, described().b, 9, 12, 16), capture.ErrDamaged, "ends with 16"},
		{described().block(6, words(le, nil, 0, 0, 0, -1, -1)).b, capture.ErrDamaged, "claims 4294967295 bytes in a block"},
		{described().packet(1, 0, nil).b, capture.ErrDamaged, "from interface 1, of 1"},
		{described().describe(1, 9, 0, 1, 0, 99, 0, 0, 0).b, capture.ErrDamaged, "time resolution"},
	} {
		var got reading
		assert.Less(t, allocatedBy(func() { got = read(c.file) }), uint64(1<<20))
		assert.ErrorIs(t, got.end, c.want)
		assert.ErrorContains(t, got.end, c.cause)
	}
}

func TestFragmentsThatNeverCompleteAndEndlessTunnelsAreBounded(t *testing.T) {
	recording, _ := record(t)
	split := fragments(16, false)
	orphans := frames(slices.Repeat(recording[:1], 1000), func(ip []byte) [][]byte { return split(ip)[1:] })
	got := read(pcap(229, append(orphans, frames(recording[:1], split)...)))
	assert.Len(t, got.records, 1)
	assert.Equal(t, 1000, got.Fragments)

	assert.Empty(t, read(pcap(229, frames(recording[:1], slices.Repeat([]wrap{inIPv6(41)}, 100)...))).records)
}

func TestFragmentsWithOneIdentificationForAllPackets(t *testing.T) {
	recording, _ := record(t)
	var updates []capture.Record
	for _, r := range recording {
		if r.Src == recording[0].Src && packet.Type(r.Data[1]) != packet.TypeHello {
			updates = append(updates, r)
		}
	}
	got := read(pcap(229, frames(updates[2:], func(ip []byte) [][]byte { return fragments(24, false)(ip) })))
	require.Len(t, got.records, len(updates)-2)
	assert.Zero(t, got.Fragments)
}

// Real routers made these bytes. Every LSA is built anew from its decoded body.
func TestRecordedPacketsEncodeBackToTheSameBytes(t *testing.T) {
	files, err := filepath.Glob(testenv.Shared(t, "captures") + "/*.pcap*")
	require.NoError(t, err)
	more, err := filepath.Glob(testenv.Shared(t, "tables") + "/*/*.pcapng")
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, path := range append(files, more...) {
		file, err := os.ReadFile(path)
		require.NoError(t, err)
		got := read(file)
		require.NoError(t, got.Err(), path)
		for _, r := range got.records {
			p, err := packet.Decode(r.Data)
			require.NoError(t, err)
			require.Empty(t, p.Trailing, path)
			if update, ok := p.Body.(*packet.Update); ok {
				for i, l := range update.LSAs {
					body, err := l.Body()
					require.NoError(t, err)
					update.LSAs[i], err = lsa.New(l.Header(), body)
					require.NoError(t, err)
				}
			}
			var keep lsa.Override
			if filepath.Base(path) == "auth-trailer-hello.pcapng" {
				keep.Checksum = &p.Checksum
			}
			encoded, err := p.AppendForged(nil, r.Src, r.Dst, keep)
			require.NoError(t, err)
			require.Equal(t, r.Data, encoded, "%s frame %d", path, r.Frame)
		}
	}
}

func TestWriterRefusesWhatIsNoIPv6(t *testing.T) {
	assert.ErrorContains(t, capture.NewWriter(io.Discard).Write(capture.Record{}), "no IPv6 packet")
}

func FuzzReader(f *testing.F) {
	recording, _ := record(f)
	for _, file := range forms(recording[20:23]) {
		if len(file) < 10_000 {
			f.Add(file)
		}
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		got := read(file)
		require.Error(t, got.end)
		require.Len(t, got.records, got.Packets)
		var heard replay.Replay
		for _, r := range got.records {
			require.True(t, r.Src.Is6() && r.Dst.Is6())
			_, err := r.Time.MarshalJSON()
			require.NoError(t, err)
			if p, _ := packet.Decode(r.Data); p != nil {
				heard.Add(r.Time, r.Interface, p)
			}
		}
		for _, in := range heard.Instances() {
			for _, router := range in.Routers() {
				spf.New(in.DB, router.ID).Calculate()
			}
			in.Missing()
		}
	})
}

// Wireshark takes port 8472 for OTV, so this is not among the forms that tshark checks.
func TestVXLANIsReadOnThePortOfLinux(t *testing.T) {
	recording, _ := record(t)
	got := read(pcap(1, frames(recording[:1], overIP6, before(8, 0, 0, 0, 0, 0, 7, 0), inUDP(8472), inIPv4(17, 9000), overIP4)))
	require.Len(t, got.records, 1)
	assert.Equal(t, recording[0].Data, got.records[0].Data)
	assert.Equal(t, "vxlan 7", got.records[0].Interface)
}

func TestOSPFv3OverIPv4IsNotCalledOSPFv2(t *testing.T) {
	ack := slices.Concat([]byte{3, 5}, u16(16), make([]byte, 12))
	got := read(pcap(101, []frame{{time: time.Unix(1, 0), data: inIPv4(89, 1000)(ack)[0]}}))
	assert.Zero(t, got.OSPFv2)
	assert.Equal(t, 1, got.OverIPv4)
	assert.ErrorContains(t, got.Err(), "1 packets are OSPFv3 over IPv4")
}
