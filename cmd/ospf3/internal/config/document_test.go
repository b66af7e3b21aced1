package config

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func valueOf(t *testing.T, key, text string) value {
	root, err := readDocument(fileWith(t, key+": "+text))
	require.NoError(t, err)
	return root.fields(key)(key)
}

func TestTimestamps(t *testing.T) {
	for _, text := range []string{"2030-01-31T12:00:00Z", `"2030-01-31t12:00:00z"`, "2030-01-31 13:00:00+01:00"} {
		v := valueOf(t, "at", text)
		assert.Equal(t, time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC), v.timestamp().UTC())
		assert.NoError(t, v.doc.err)
	}
	assert.Zero(t, valueOf(t, "at", "").timestamp())
	v := valueOf(t, "at", "2030-01-31T12:00:00")
	v.timestamp()
	assert.ErrorContains(t, v.doc.err, `:1: at: "2030-01-31T12:00:00" is no time with a zone`)
}

func TestSecretIsTakenAsItStands(t *testing.T) {
	for text, want := range map[string]string{"007": "007", `" Hush "`: " Hush ", "!!str 1e3": "1e3", "": ""} {
		v := valueOf(t, "secret", text)
		assert.Equal(t, want, v.secret())
		assert.NoError(t, v.doc.err)
	}
}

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
	for name, text := range map[string]string{
		"BOM and CRLF":       "\ufeff" + edited("\n", "\r\n"),
		"CR":                 edited("\n", "\r"),
		"Ctrl-Z":             plainFile + "\x1a",
		"UTF-16LE":           widened("", "\x00"),
		"UTF-16BE":           widened("\x00", ""),
		"UTF-16BE with BOM":  "\xfe\xff" + widened("\x00", ""),
		"UTF-32LE with BOM":  "\xff\xfe\x00\x00" + widened("", "\x00\x00\x00"),
		"UTF-32BE":           widened("\x00\x00\x00", ""),
		"Latin-1 comment":    edited("uplink", "Z\xfcrich link"),
		"idle tabs":          edited("          #", "\t\n\t#", ": true", ":\ttrue\t"),
		"letter case":        edited("router-id", "Router-ID", "point-to-point", "POINT-TO-POINT", "true", "Yes", "10s", "10S"),
		"bare numbers":       edited("0.0.0.1", "1", "0.0.0.0", "0", "10s", "10"),
		"padding in quotes":  edited("0.0.0.1", `" 0.0.0.1 "`, "10s", `'10s '`),
		"documents, empty":   "---\n---\n" + plainFile + "...\n---\n",
		"JSON, tab-indented": "\t{\"router-id\":1,\"instances\":[{\"areas\":[{\"interfaces\":[\n\t{\"name\":\"\\u0065th0\",\"type\":\"point-to-point\",\"hello-interval\":10,\"passive\":true}]}]}]}",
	} {
		got, err := Load(fileWith(t, text))
		assert.NoError(t, err, name)
		assert.Equal(t, want, got, name)
	}
}

func TestJSONEscapes(t *testing.T) {
	root, err := readDocument(fileWith(t, `{"secret": "\ud83d\uDE00 \\ud83d\\ude00 \/ \u00e9"}`))
	require.NoError(t, err)
	assert.Equal(t, "\U0001f600 \\ud83d\\ude00 / é", root.fields("secret")("secret").secret())
}

func TestFaultsOfFormNameLineAndCause(t *testing.T) {
	const i = "instances[0].areas[0].interfaces[0]."
	for text, want := range map[string]string{
		edited("            type", "\ttype"):                         ":8: a tab indents line 8",
		edited("  - areas", "\t- areas"):                             ":3: a tab indents line 3",
		edited("            type", "           type"):                ":8: did not find expected '-'",
		edited("            type", "\u00a0\u00a0type"):               ":8: a no-break space",
		edited("type: ", "type:\u00a0"):                              ":8: a no-break space",
		"```yaml\n" + plainFile + "```":                              ":1: a Markdown fence",
		"// ours\n" + plainFile:                                      "a comment begins with #",
		edited("eth0", `"eth0`) + strings.Repeat("# more\n", 20_000): ":7: found unexpected end of stream",
		edited("eth0", `"eth0`):                                      ":7: found unexpected end of stream",
		edited("eth0", "eth\x01"):                                    ":7: control characters are not allowed",
		edited("eth0", "*eth0"):                                      ":7: an alias has no anchor",
		edited("eth0", "\xe9th0"):                                    ":7: " + i + "name: has a character that is not UTF-8",
		edited("hello-interval", "helo_interval"):                    ":9: " + i + "helo_interval: unknown key; did you mean hello-interval?",
		edited("hello-interval", "hello"):                            "did you mean hello-interval?",
		edited("type", "tpye"):                                       "did you mean type?",
		edited("type", "color"):                                      "color: unknown key; known here are name, ",
		edited("point-to-point", "pointopoint"):                      "did you mean point-to-point?",
		edited("passive", "Name"):                                    ":10: " + i + "name: given twice",
		edited("10s", strings.Repeat("x", 1<<20)):                    `xxx" is not a duration`,
		"{\n\"kernel\": {\n\"table\": 1\n\"metric\": 2\n}\n}":        ":3: did not find expected ',' or '}'",
		"a: [" + strings.Repeat("1,", 2_000_000):                     "lines and list items",
		strings.Repeat("- ", 100_000):                                ":1: exceeded max depth",
		strings.Repeat("{a: ", 1_000_000):                            ":1: exceeded max depth",
	} {
		_, err := Load(fileWith(t, text))
		require.Error(t, err, want)
		assert.ErrorContains(t, err, want)
		assert.Less(t, len(err.Error()), 1000)
	}
}

func TestNoFaultQuotesASecret(t *testing.T) {
	for _, text := range []string{
		"key: {secret: *hush}", "key: {secret: !hush x}", "key: {secret: [hush]}", "key: {secret: {hush}}", "key: {secret: @hush}",
		"key: {secret: x,hush}", "key: {secret:hush}", "key: {secret hush}", "key: {secrt:hush}", "key: secret=hush", "secret:hush: 1",
		`key: {secret: "hush}`, `key: {secret: "\hush"}`, "key: {secret: hush\xff}", "key: {secret: hush, Secret: hush}", "secret: hush",
		`key: {id: "1, secret: hush"}`, "key:\n  id: 1\n    secret hush", "key:\n  secret: x: hush", "key:\n  secret: %hush",
		"key: {secret: &s hush}\nid: *s", "id: &s hush\nkey: {secret: *s}", "&s hush: 1\nkey: {secret: *s}",
	} {
		root, err := readDocument(fileWith(t, text))
		if err == nil {
			field := root.fields("id", "key")
			number[uint8](field("id"), 0)
			key := field("key").fields("id", "secret")
			number[uint8](key("id"), 0)
			key("secret").secret()
			err = root.doc.err
		}
		require.Error(t, err, text)
		assert.Regexp(t, `ospf3\.yaml:\d: `, err.Error())
		assert.NotContains(t, err.Error(), "hush", text)
	}
}

func TestWholeNumberMayHaveAPoint(t *testing.T) {
	v := valueOf(t, "cost", "10.0")
	assert.Equal(t, new(uint16(10)), number[uint16](v, 1))
	assert.NoError(t, v.doc.err)
}
