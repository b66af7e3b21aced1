package packet_test

import (
	"errors"
	"io"
	"net/netip"
	"os"
	"testing"

	"github.com/google/gopacket/pcapgo"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// Real routers made these bytes and checksums: Cisco's and FRR's. The counts are tshark's.
func TestRecordedPacketsEncodeBackToTheSameBytes(t *testing.T) {
	for name, want := range map[string]int{"broadcast.pcap": 38, "frr-broadcast.pcap": 100} {
		t.Run(name, func(t *testing.T) {
			file, err := os.Open(testenv.Shared(t, "captures/"+name))
			require.NoError(t, err)
			defer file.Close()
			reader, err := pcapgo.NewReader(file)
			require.NoError(t, err)
			packets, lsas := 0, 0
			for ; ; packets++ {
				frame, _, err := reader.ReadPacketData()
				if errors.Is(err, io.EOF) {
					break
				}
				require.NoError(t, err)
				ip := frame[14:]
				lsas += reencode(t, ip[40:], netip.AddrFrom16([16]byte(ip[8:])), netip.AddrFrom16([16]byte(ip[24:])))
			}
			require.Equal(t, want, packets)
			require.NotZero(t, lsas)
		})
	}
}

// reencode builds every LSA anew from its decoded body, and returns how many there were.
func reencode(t *testing.T, wire []byte, src, dst netip.Addr) (lsas int) {
	require.NoError(t, packet.VerifyChecksum(wire, src, dst))
	p, err := packet.Decode(wire)
	require.NoError(t, err)
	if update, ok := p.Body.(*packet.Update); ok {
		for i, l := range update.LSAs {
			require.NoError(t, l.VerifyChecksum())
			body, err := l.Body()
			require.NoError(t, err)
			update.LSAs[i], err = lsa.New(l.Header(), body)
			require.NoError(t, err)
		}
		lsas = len(update.LSAs)
	}
	encoded, err := p.Append(nil, src, dst)
	require.NoError(t, err)
	require.Equal(t, wire, encoded)
	return lsas
}
