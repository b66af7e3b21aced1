package conformance_test

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
)

func TestPrefixRulesMatchAsAPrefixList(t *testing.T) {
	p := netip.MustParsePrefix
	site := p("2001:db8::/32")
	for name, c := range map[string]struct {
		rules             ospfv3.PrefixRules
		permitted, denied []string
	}{
		"empty":   {nil, []string{"::/0", "2001:db8::/32", "10.0.0.0/8"}, nil},
		"exact":   {ospfv3.PrefixRules{{Prefix: site}}, []string{"2001:db8::/32"}, []string{"2001:db8::/33", "2001:db8::/31", "2001:db9::/32"}},
		"ge":      {ospfv3.PrefixRules{{Prefix: site, GE: 48}}, []string{"2001:db8::/48", "2001:db8::1/128"}, []string{"2001:db8::/47"}},
		"le":      {ospfv3.PrefixRules{{Prefix: site, LE: 48}}, []string{"2001:db8::/32", "2001:db8::/48"}, []string{"2001:db8::/49", "2001:db8::/31"}},
		"both":    {ospfv3.PrefixRules{{Prefix: site, GE: 48, LE: 64}}, []string{"2001:db8::/48", "2001:db8::/64"}, []string{"2001:db8::/47", "2001:db8::/65"}},
		"default": {ospfv3.PrefixRules{{Prefix: p("::/0")}}, []string{"::/0"}, []string{"2000::/3", "0.0.0.0/0"}},
		"IPv4":    {ospfv3.PrefixRules{{Prefix: p("10.0.0.0/8"), GE: 24}}, []string{"10.1.2.3/32"}, []string{"10.1.0.0/16", "11.0.0.0/24"}},
		"order": {
			ospfv3.PrefixRules{{Prefix: p("2001:db8:bad::/48"), LE: 128, Deny: true}, {Prefix: site, LE: 64}, {Prefix: site, Deny: true}},
			[]string{"2001:db8::/32", "2001:db8:1::/64"}, []string{"2001:db8:bad:1::/64", "2001:db9::/48"},
		},
	} {
		for _, prefix := range c.permitted {
			require.True(t, c.rules.Permits(p(prefix)), "%s: %s", name, prefix)
		}
		for _, prefix := range c.denied {
			require.False(t, c.rules.Permits(p(prefix)), "%s: %s", name, prefix)
		}
	}
}

func TestBadPrefixRuleIsNamed(t *testing.T) {
	p := netip.MustParsePrefix
	site := p("2001:db8::/32")
	good := ospfv3.PrefixRule{Prefix: site, GE: 32, LE: 128}
	require.NoError(t, ospfv3.PrefixRules{good}.Validate(ospfv3.IPv6Unicast))
	for rule, message := range map[ospfv3.PrefixRule]string{
		{}:                             "prefix: required",
		{Prefix: p("10.0.0.0/8")}:      "prefix: 10.0.0.0/8 is no IPv6 prefix",
		{Prefix: p("2001:db8::1/32")}:  "prefix: 2001:db8::1/32 has bits beyond",
		{Prefix: site, GE: 31}:         "ge: 31 is not from 32",
		{Prefix: site, GE: 129}:        "ge: 129 is not from 32",
		{Prefix: site, LE: 31}:         "le: 31 is not from 32",
		{Prefix: site, LE: 129}:        "le: 129 is not from 32",
		{Prefix: site, GE: 64, LE: 48}: "le: 48 is below ge",
	} {
		require.ErrorContains(t, ospfv3.PrefixRules{good, rule}.Validate(ospfv3.IPv6Unicast), "prefixes[1]."+message)
	}
}
