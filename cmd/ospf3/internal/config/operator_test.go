package config

import (
	"net/netip"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
)

func TestRedistributionKeys(t *testing.T) {
	s, err := Load(fileWith(t, plainFile+`    redistribute:
      - source: Static
        prefixes: [{prefix: "2001:db8:bad::/48", le: 128, deny: true}, {prefix: "2001:db8::/32", ge: 48, le: 64}]
      - {source: 77, metric: 0, metric-type: 1, tag: 7}
    default-route: {originate: true, always: true}
    kernel-filter: [{prefix: "::/0"}]`))
	require.NoError(t, err)
	p := netip.MustParsePrefix
	assert.Equal(t, []fib.Redistribution{{
		Rules: []fib.RedistributionRule{{
			Source: fib.Static, Attributes: fib.Attributes{Metric: 20, MetricType: 2},
			Prefixes: ospfv3.PrefixRules{{Prefix: p("2001:db8:bad::/48"), LE: 128, Deny: true}, {Prefix: p("2001:db8::/32"), GE: 48, LE: 64}},
		}, {Source: 77, Attributes: fib.Attributes{MetricType: 1, Tag: 7}}},
		DefaultRoute: fib.DefaultRoute{Originate: true, Always: true, Attributes: fib.Attributes{Metric: 1, MetricType: 2}},
	}}, s.Redistributions)
	assert.Equal(t, map[ospfv3.InstanceKey]ospfv3.PrefixRules{{}: {{Prefix: p("::/0")}}}, s.KernelFilters)
	assert.Empty(t, s.Warnings)
}

func TestBadRulesAndDefaultsAreRefusedWithTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"redistribute: [{}]":                                                                        ":11: instances[0].redistribute[0].source: required",
		"redistribute: [{source: statik}]":                                                          `:11: instances[0].redistribute[0].source: "statik" is neither a number`,
		"redistribute: [{source: 256}]":                                                             `source: "256" is neither a number`,
		"redistribute: [{source: 3, metric-type: 3}]":                                               ":11: instances[0].redistribute[0].metric-type: 3 is neither",
		"default-route: {originate: true, metric: 16777215}":                                        ":11: instances[0].default-route.metric: 16777215 is not below",
		"kernel-filter: [{prefix: 10.0.0.0/8}]":                                                     ":11: instances[0].kernel-filter[0].prefix: 10.0.0.0/8 is no IPv6",
		"role: listener\n    redistribute: [{source: 3}]":                                           ":12: instances[0].redistribute: a listener",
		"summary-addresses: [{prefix: 10.0.0.0/8}]":                                                 ":11: instances[0].summary-addresses[0].prefix: 10.0.0.0/8 is no",
		"    import: [{prefix: '::/0', ge: 129}]":                                                   ":11: instances[0].areas[0].import[0].ge: 129 is not",
		"      - {name: 'eth[0'}":                                                                   `:11: instances[0].areas[0].interfaces[1].name: "eth[0": syntax error in pattern`,
		"        bfd: {enabled: true, min-interval: 1us}":                                           ":11: instances[0].areas[0].interfaces[0].bfd: ",
		"        bfd: {keys: [{id: 1}]}":                                                            ":11: instances[0].areas[0].interfaces[0].bfd.keys[0].secret: ",
		"interface-defaults: {name: eth1}":                                                          ":11: instances[0].interface-defaults.name: cannot have a default",
		"interface-defaults: {hello-interval: soon}":                                                `:11: instances[0].interface-defaults.hello-interval: "soon" is not`,
		"interface-defaults: {dead-interval: 5}":                                                    ":11: instances[0].areas[0].interfaces[0].dead-interval: 5s must be longer",
		"redistribute:\n    - source: 3\n      prefixes:\n      - {prefix: '2001:db8::/32', le: 8}": ":14: instances[0].redistribute[0].prefixes[0].le: 8 is not",
	} {
		_, err := Load(fileWith(t, plainFile+"    "+text))
		assert.ErrorContains(t, err, want)
	}
	_, err := Load(fileWith(t, edited("id: 0.0.0.0", "id: 1\n        type: stub")+"    default-route: {originate: true}"))
	assert.ErrorContains(t, err, ":12: instances[0].default-route: a router in stub areas only")
}

func TestInterfacesInheritFromTheirAreaAndThenTheirInstance(t *testing.T) {
	s, err := Load(fileWith(t, `router-id: 1
instances:
- areas:
  - interfaces: [{name: a}, {name: b, cost: 3, passive: false, keys: []}]
    interface-defaults: {cost: 2}
  - {id: 1, interfaces: [{name: c}]}
  interface-defaults: {cost: 1, passive: true, type: point-to-point, keys: [{id: 1, secret: hush}]}
- {family: ipv4-unicast, areas: [{interfaces: [{name: d}]}]}`))
	require.NoError(t, err)
	type summary struct {
		cost    uint16
		passive bool
		kind    ospfv3.InterfaceType
		keys    int
	}
	got := map[string]summary{}
	for _, in := range s.Router.Instances {
		for _, a := range in.Areas {
			for _, i := range a.Interfaces {
				got[i.Name] = summary{i.Cost, i.Passive, i.Type, len(i.Keys)}
			}
		}
	}
	ptp := ospfv3.PointToPoint
	assert.Equal(t, map[string]summary{"a": {2, true, ptp, 1}, "b": {3, false, ptp, 0}, "c": {1, true, ptp, 1}, "d": {}}, got)
}

func TestWhatIsValidAndSurelyWrongIsWarnedOf(t *testing.T) {
	withKeys := func(keys string) string { return edited("passive: true", "keys: ["+keys+"]") }
	withRules := func(rules string) string { return plainFile + "    kernel-filter: [" + rules + "]" }
	const past, future = "2001-01-01T00:00:00Z", "2999-01-01T00:00:00Z"
	for _, c := range []struct{ text, want string }{
		{withKeys("{id: 1, secret: a, send-until: " + past + "}"), ":10: instances[0].areas[0].interfaces[0].keys: every key has expired"},
		{withKeys("{id: 1, secret: a, send-until: " + past + "}, {id: 2, secret: a}"), ""},
		{withKeys("{id: 1, secret: a, send-from: " + future + "}"), "no key is valid for sending yet"},
		{withKeys("{id: 1, secret: a, accept-until: " + past + "}"), "accepts nothing"},
		{withRules("{prefix: '2001:db8::/32', deny: true}"), "no rule permits anything"},
		{withRules("{prefix: '::/0', le: 128, deny: true}"), ""},
		{withRules("{prefix: '2001:db8::/32', le: 64}, {prefix: '2001:db8:1::/48', deny: true}"), "kernel-filter[1]: it never applies"},
		{withRules("{prefix: '2001:db8::/32', le: 64}, {prefix: '2001:db8:1::/48', le: 65}"), ""},
		{withRules("{prefix: '2001:db8::/48', le: 64}, {prefix: '2001:db8::/32', ge: 48, le: 64}"), ""},
		{plainFile + "    redistribute: [{source: 89}]", "marks this router's own routes"},
		{plainFile + "    redistribute: [{source: boot}, {source: 3, tag: 1}]", "this one never applies"},
		{plainFile + "    default-route: {always: true}", "no effect without originate"},
		{plainFile + "        ranges: [{prefix: '2001:db8::/32'}]", "in an ABR only"},
		{edited("0.0.0.0", "1") + "      - {id: 2, interfaces: [{name: eth1}]}", "none is the backbone"},
	} {
		s, err := Load(fileWith(t, c.text))
		require.NoError(t, err)
		if c.want == "" {
			assert.Empty(t, s.Warnings)
		} else if assert.Len(t, s.Warnings, 1, c.want) {
			assert.Contains(t, s.Warnings[0], c.want)
		}
	}
}

func printed(t *testing.T, text string, write func(Settings, *strings.Builder) error) string {
	s, err := Load(fileWith(t, text))
	require.NoError(t, err)
	var out strings.Builder
	require.NoError(t, write(s, &out))
	return out.String()
}

func asYAML(s Settings, out *strings.Builder) error { return s.WriteYAML(out) }
func asJSON(s Settings, out *strings.Builder) error { return s.WriteJSON(out) }

func TestPrintedDefaultsAreTheDocumentedOnes(t *testing.T) {
	page, err := os.ReadFile("../../../../docs/configuration.md")
	require.NoError(t, err)
	_, documented, _ := strings.Cut(string(page), "```yaml\n")
	documented, _, _ = strings.Cut(documented, "```")
	assert.Equal(t, printed(t, documented, asYAML), printed(t, "router-id: 192.0.2.1\ninstances: [{areas: [{interfaces: [{name: eth0}]}]}]", asYAML))
}

func TestPrintedConfigurationMeansTheSame(t *testing.T) {
	interfaces := func(text string) (all [][]ospfv3.InterfaceStatus) {
		s, err := Load(fileWith(t, text))
		require.NoError(t, err, text)
		router, err := ospfv3.New(s.Router)
		require.NoError(t, err)
		for _, in := range router.Snapshot().Instances {
			all = append(all, in.Interfaces)
		}
		return all
	}
	for _, text := range []string{everyKey, optionsFile, `router-id: 1
instances:
- interface-defaults: {hello-interval: 20000}
  min-ls-interval: 500ms
  min-ls-arrival: 100ms
  redistribute: [{source: 77, prefixes: [{prefix: "::/0", ge: 1}]}, {source: connected}]
  areas: [{id: 1, virtual-links: [{router-id: 2}], interfaces: [{name: a, instance-id: 5}, {name: "b*"}]}]
- {family: ipv4-unicast, areas: [{interfaces: [{name: a}]}]}`} {
		for _, format := range []func(Settings, *strings.Builder) error{asYAML, asJSON} {
			whole := printed(t, text, format)
			assert.Equal(t, interfaces(text), interfaces(whole))
			assert.Equal(t, whole, printed(t, whole, format))
		}
	}
}

func TestPrintedConfigurationHasNoSecret(t *testing.T) {
	until := time.Date(2999, 1, 1, 0, 0, 0, 0, time.UTC).Format(time.RFC3339)
	for _, format := range []func(Settings, *strings.Builder) error{asYAML, asJSON} {
		whole := printed(t, plainFile+"    interface-defaults: {keys: [{id: 1, secret: hush, send-until: "+until+"}], bfd: {keys: [{id: 1, secret: hush}]}}", format)
		assert.Contains(t, whole, until)
		assert.NotContains(t, whole, "hush")
		s, err := Load(fileWith(t, whole))
		require.NoError(t, err)
		require.Len(t, s.Warnings, 1)
		assert.Contains(t, s.Warnings[0], "stands for a secret that was left out")
	}
}

func TestKeysOfPatternsBFDCostsAndSummaries(t *testing.T) {
	s, err := Load(fileWith(t, `router-id: 1
instances:
- instance-id: 0
  auto-cost: {enabled: true, reference-bandwidth: 400000}
  summary-addresses: [{prefix: "2001:db8::/32", tag: 7}]
  areas:
  - import: [{prefix: "::/0"}]
    export: [{prefix: "::/0", ge: 1}]
    interfaces:
    - {name: "eth[0-9][0-9].[0-9]*", bfd: true}
    - {name: "odd*", pattern: false, bfd: {min-interval: 1s}}
    - {name: 'a\b', bfd: {enabled: true, min-interval: 50ms, multiplier: 5, meticulous: true, keys: [{id: 7, secret: hush}]}}`))
	require.NoError(t, err)
	key, err := bfd.NewKey(7, "hush")
	require.NoError(t, err)
	all := netip.MustParsePrefix("::/0")
	assert.Equal(t, []ospfv3.Instance{{
		ReferenceBandwidth: 400e9, SummaryAddresses: []ospfv3.Range{{Prefix: netip.MustParsePrefix("2001:db8::/32"), Tag: 7}},
		Areas: []ospfv3.Area{{Import: ospfv3.PrefixRules{{Prefix: all}}, Export: ospfv3.PrefixRules{{Prefix: all, GE: 1}}, Interfaces: []ospfv3.Interface{
			{Name: "eth[0-9][0-9].[0-9]*", Pattern: true, BFD: ospfv3.BFD{Enabled: true}},
			{Name: "odd*"},
			{Name: `a\b`, BFD: ospfv3.BFD{Enabled: true, MinInterval: 50 * time.Millisecond, Multiplier: 5, Meticulous: true, Keys: []bfd.Key{key}}},
		}}},
	}}, s.Router.Instances)
}

func TestExamplesInTheManualLoadWithoutWarning(t *testing.T) {
	for _, name := range []string{"configuration.md", "redistribution.md"} {
		page, err := os.ReadFile("../../../../docs/" + name)
		require.NoError(t, err)
		examples := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindAllStringSubmatch(string(page), -1)
		require.NotEmpty(t, examples)
		for _, example := range examples {
			s, err := Load(fileWith(t, example[1]))
			require.NoError(t, err, example[1])
			assert.Empty(t, s.Warnings)
		}
	}
}
