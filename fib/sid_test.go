package fib_test

import (
	"bytes"
	"log/slog"
	"net/netip"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// TestGuestSegmentRouting in internal/interop has a kernel with both.
func TestKernelWithoutMPLSAndSRv6WarnsOnceAndTakesPlainRoutes(t *testing.T) {
	var log bytes.Buffer
	h := newHost(t, fib.Config{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	for _, encap := range [][]string{{"mpls", "100"}, {"seg6local", "action", "End"}} {
		if _, err := h.Try(append(append([]string{"ip", "route", "add", "2001:db8:9::/64", "encap"}, encap...), "dev", "a")...); err == nil {
			t.Skipf("this kernel has %s", encap[0])
		}
	}
	labeled := route(target, "fe80::1%a")
	labeled.NextHops[0].Labels = spf.NewLabelStack(16001)
	sids := ospfv3.SIDTable{
		Labels: []spf.LabelRoute{{Label: 16001, NextHops: labeled.NextHops}},
		SRv6:   []ospfv3.LocalSID{{SID: netip.MustParseAddr("5f00::1"), Behavior: lsa.BehaviorEndX, NextHop: labeled.NextHops[0]}},
	}
	for range 2 {
		require.NoError(t, h.ReplaceSIDs(t.Context(), sids))
		h.set(labeled)
	}
	assert.Equal(t, table{target: {"fe80::1%a"}}, h.table("proto", "89"))
	require.NoError(t, h.Close())
	assert.Equal(t, 1, strings.Count(log.String(), "has no MPLS"))
	assert.Equal(t, 1, strings.Count(log.String(), "has no SRv6"))
}
