package main

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestTrafficGoesRoundTheCut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		require.NoError(t, run(&out))
		before, after, _ := strings.Cut(out.String(), "Cutting")
		require.Contains(t, before, "2001:db8:b::/64 intra-area metric 11 via fe80::2 on to-b\n")
		require.Contains(t, before, "2001:db8:c::/64 intra-area metric 21 via fe80::2 on to-b, via fe80::1 on to-d\n")
		require.Contains(t, after, "router a\n  2001:db8:b::/64 intra-area metric 31 via fe80::1 on to-d\n")
	})
}
