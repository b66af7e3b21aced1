package main

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestFlowsGoRoundThePulledCable(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		require.NoError(t, run(&out))
		before, after, _ := strings.Cut(out.String(), "pulled")
		const start = "s1\n  ipv6_dst 2001:db8:1::/64: output 3\n  ipv6_dst 2001:db8:2::/64: "
		require.Contains(t, before, start+"set eth_dst 02:00:00:00:02:02, output 1\n")
		require.Contains(t, after, start+"set eth_dst 02:00:00:00:03:01, output 2\n")
	})
}
