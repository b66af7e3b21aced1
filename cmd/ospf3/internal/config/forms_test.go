package config

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const plainFile = `router-id: 0.0.0.1
instances:
  - areas:
      - id: 0.0.0.0
        interfaces:
          # the uplink
          - name: eth0
            type: point-to-point
            hello-interval: 10s
            passive: true
`

func edited(pairs ...string) string { return strings.NewReplacer(pairs...).Replace(plainFile) }

// widened encodes plainFile as UTF-16 or UTF-32.
func widened(before, after string) string {
	return before + strings.Join(strings.Split(plainFile, ""), after+before) + after
}

func TestFileMeansTheSameHoweverItIsSaved(t *testing.T) {
	want, err := Load(fileWith(t, plainFile))
	require.NoError(t, err)
	for _, c := range []struct{ name, text string }{
		{"BOM and CRLF", "\ufeff" + edited("\n", "\r\n")},
		{"CR", edited("\n", "\r")},
		{"Ctrl-Z", plainFile + "\x1a"},
		{"UTF-16LE", widened("", "\x00")},
		{"UTF-16BE", widened("\x00", "")},
		{"UTF-16BE with BOM", "\xfe\xff" + widened("\x00", "")},
		{"UTF-32LE with BOM", "\xff\xfe\x00\x00" + widened("", "\x00\x00\x00")},
		{"UTF-32BE", widened("\x00\x00\x00", "")},
		{"Latin-1 comment", edited("uplink", "Z\xfcrich link")},
		{"tabs outside indentation", edited("          #", "\t\n\t#", ": true", ":\ttrue\t")},
		{"letter case", edited("router-id", "Router-ID", "point-to-point", "POINT-TO-POINT", "true", "Yes", "10s", "10S")},
		{"bare numbers", edited("0.0.0.1", "1", "0.0.0.0", "0", "10s", "10")},
		{"padding in quotes", edited("0.0.0.1", `" 0.0.0.1 "`, "10s", `'10s '`)},
		{"documents, empty", "---\n---\n" + plainFile + "...\n---\n"},
		{"JSON, tab-indented", "\t{\"router-id\":1,\"instances\":[{\"areas\":[{\"interfaces\":[\n\t{\"name\":\"\\u0065th0\",\"type\":\"point-to-point\",\"hello-interval\":10,\"passive\":true}]}]}]}"},
	} {
		got, err := Load(fileWith(t, c.text))
		assert.NoError(t, err, c.name)
		assert.Equal(t, want, got, c.name)
	}
}

func TestSyntaxErrorsNameLineAndCause(t *testing.T) {
	const i = "instances[0].areas[0].interfaces[0]."
	for _, c := range []struct{ name, text, want string }{
		{"tab before a key", edited("            type", "\ttype"), ":8: a tab indents line 8"},
		{"tab before an item", edited("  - areas", "\t- areas"), ":3: a tab indents line 3"},
		{"one space too few", edited("            type", "           type"), ":8: did not find expected '-'"},
		{"no-break indentation", edited("            type", "\u00a0\u00a0type"), ":8: a no-break space"},
		{"no-break space after a key", edited("type: ", "type:\u00a0"), ":8: a no-break space"},
		{"Markdown fence", "```yaml\n" + plainFile + "```", ":1: a Markdown fence"},
		{"slash comment", "// ours\n" + plainFile, "a comment begins with #"},
		{"open quote in a long file", edited("eth0", `"eth0`) + strings.Repeat("# more\n", 20_000), ":7: found unexpected end of stream"},
		{"open quote", edited("eth0", `"eth0`), ":7: found unexpected end of stream"},
		{"control character", edited("eth0", "eth\x01"), ":7: control characters are not allowed"},
		{"alias without anchor", edited("eth0", "*eth0"), ":7: an alias has no anchor"},
		{"Latin-1 value", edited("eth0", "\xe9th0"), ":7: " + i + "name: has a character that is not UTF-8"},
		{"misspelled key", edited("hello-interval", "helo_interval"), ":9: " + i + "helo_interval: unknown key; did you mean hello-interval?"},
		{"shortened key", edited("hello-interval", "hello"), "did you mean hello-interval?"},
		{"swapped letters", edited("type", "tpye"), "did you mean type?"},
		{"unrelated key", edited("type", "color"), "color: unknown key; known here are name, "},
		{"misspelled keyword", edited("point-to-point", "pointopoint"), "did you mean point-to-point?"},
		{"key twice", edited("passive", "Name"), ":10: " + i + "name: given twice"},
		{"huge value", edited("10s", strings.Repeat("x", 1<<20)), `xxx" is not a duration`},
		{"JSON without a comma", "{\n\"kernel\": {\n\"table\": 1\n\"metric\": 2\n}\n}", ":3: did not find expected ',' or '}'"},
		{"huge list", "a: [" + strings.Repeat("1,", 2_000_000), "lines and list items"},
		{"deep lists", strings.Repeat("- ", 100_000), ":1: exceeded max depth"},
		{"deep mappings", strings.Repeat("{a: ", 1_000_000), ":1: exceeded max depth"},
	} {
		_, err := Load(fileWith(t, c.text))
		require.Error(t, err, c.name)
		assert.ErrorContains(t, err, c.want, c.name)
		assert.Less(t, len(err.Error()), 1000)
	}
}

func TestUnquotedIPv6IsToldToUseQuotes(t *testing.T) {
	for _, c := range []struct{ name, text, line string }{
		{"default prefix", plainFile + "    external: [{prefix: ::/0}]", ":11: "},
		{"default prefix on a later line", plainFile + "    external: [\n      {prefix: ::/0}\n    ]", ":12: "},
		{"address that ends in colons", plainFile + "    external:\n      - forwarding-address: 2001:db8::\n", ":12: "},
		{"address with a port", plainFile + "metrics: [::1]:9689", ":11: "},
		{"global address with a port", plainFile + "metrics: [2001:db8::1]:9689", ":11: "},
	} {
		_, err := Load(fileWith(t, c.text))
		assert.ErrorContains(t, err, c.line, c.name)
		assert.ErrorContains(t, err, "put an IPv6 address or prefix in quotes", c.name)
	}
	_, err := Load(fileWith(t, plainFile+"    external:\n      - prefix: ::/0"))
	assert.NoError(t, err, "outside braces it needs none")
	_, err = Load(fileWith(t, plainFile+`    external: [{prefix: "::/0"]`))
	require.Error(t, err)
	assert.NotContains(t, err.Error(), "quotes")
}
