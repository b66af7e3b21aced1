package main

import (
	"strings"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
)

func TestOnlyWhatThePoliciesAcceptCrosses(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		require.NoError(t, run(&out))
		require.Equal(t, picture+`
campus
  2001:db8:f:1::/64 external-2 metric 10 type2-metric 20 via fe80::2 on link
partner
  2001:db8:c:1::/64 external-2 metric 10 type2-metric 20 via fe80::2 on link

The campus withdraws its labs.

campus
  2001:db8:f:1::/64 external-2 metric 10 type2-metric 20 via fe80::2 on link
partner
`, out.String())
	})
}
