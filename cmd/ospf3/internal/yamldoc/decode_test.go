package yamldoc

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

func decoded[T any](t *testing.T, text string) (into T, _ error) {
	path := filepath.Join(t.TempDir(), "ospf3.yaml")
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	doc, err := Read(path, &into)
	if err != nil {
		return into, err
	}
	return into, doc.Err()
}

type scalars struct {
	At     time.Time     `yaml:"at"`
	Cost   uint16        `yaml:"cost" check:"positive"`
	Secret packet.Secret `yaml:"secret"`
	Family lsa.Family    `yaml:"family"`
}

func TestTimestamps(t *testing.T) {
	for _, text := range []string{"2030-01-31T12:00:00Z", `"2030-01-31t12:00:00z"`, "2030-01-31 13:00:00+01:00"} {
		got, err := decoded[scalars](t, "at: "+text)
		assert.NoError(t, err)
		assert.Equal(t, time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC), got.At.UTC())
	}
	got, err := decoded[scalars](t, "at: ")
	assert.NoError(t, err)
	assert.Zero(t, got.At)
	_, err = decoded[scalars](t, "at: 2030-01-31T12:00:00")
	assert.ErrorContains(t, err, `:1: at: "2030-01-31T12:00:00" is no time with a zone`)
}

func TestSecretIsTakenAsWritten(t *testing.T) {
	for _, c := range []struct {
		name, text string
		want       packet.Secret
	}{
		{"digits", "secret: 007", packet.NewSecret("007")},
		{"spaces and case", `secret: " Hush "`, packet.NewSecret(" Hush ")},
		{"tagged as a string", "secret: !!str 1e3", packet.NewSecret("1e3")},
		{"absent", "secret: ", packet.Secret{}},
		{"JSON escapes", `{"secret": "\ud83d\uDE00 \\ud83d\\ude00 \/ \u00e9"}`, packet.NewSecret("\U0001f600 \\ud83d\\ude00 / é")},
	} {
		got, err := decoded[scalars](t, c.text)
		assert.NoError(t, err, c.name)
		assert.Equal(t, c.want, got.Secret, c.name)
	}
}

func TestWholeNumberMayHaveAPoint(t *testing.T) {
	got, err := decoded[scalars](t, "cost: 10.0")
	assert.NoError(t, err)
	assert.Equal(t, uint16(10), got.Cost)
}

func TestEnumerationHasAllItsNamesAndNoOthers(t *testing.T) {
	got, err := decoded[scalars](t, "family: IPv4-Multicast")
	assert.NoError(t, err)
	assert.Equal(t, lsa.IPv4Multicast, got.Family)
	_, err = decoded[scalars](t, "family: appletalk")
	assert.Regexp(t, `is none of ipv6-unicast, ipv6-multicast, ipv4-unicast, ipv4-multicast$`, err)
}

func TestDefaultAppliesInASectionThatIsLeftOut(t *testing.T) {
	type section struct {
		On    bool   `yaml:"on" default:"true"`
		Count *uint8 `yaml:"count"`
	}
	for _, c := range []struct {
		name, text string
		want       section
	}{
		{"no section", "{}", section{On: true}},
		{"null section", "section:", section{On: true}},
		{"null values", "section: {on: ~, count: ~}", section{On: true}},
		{"zero values", "section: {on: no, count: 0}", section{Count: new(uint8)}},
	} {
		got, err := decoded[struct {
			Section section `yaml:"section"`
		}](t, c.text)
		assert.NoError(t, err, c.name)
		assert.Equal(t, c.want, got.Section, c.name)
	}
}

func TestNoErrorQuotesASecret(t *testing.T) {
	for _, text := range []string{
		"key: {secret: *hush}", "key: {secret: !hush x}", "key: {secret: [hush]}", "key: {secret: {hush}}", "key: {secret: @hush}",
		"key: {secret: x,hush}", "key: {secret:hush}", "key: {secret hush}", "key: {secrt:hush}", "key: secret=hush", "secret:hush: 1",
		`key: {secret: "hush}`, `key: {secret: "\hush"}`, "key: {secret: hush\xff}", "key: {secret: hush, Secret: hush}", "secret: hush",
		`key: {id: "1, secret: hush"}`, "key:\n  id: 1\n    secret hush", "key:\n  secret: x: hush", "key:\n  secret: %hush",
		"key: {secret: &s hush}\nid: *s", "id: &s hush\nkey: {secret: *s}", "&s hush: 1\nkey: {secret: *s}",
	} {
		_, err := decoded[struct {
			ID  uint8 `yaml:"id"`
			Key struct {
				ID     uint8         `yaml:"id"`
				Secret packet.Secret `yaml:"secret"`
			} `yaml:"key"`
		}](t, text)
		require.Error(t, err, text)
		assert.Regexp(t, `ospf3\.yaml:\d: `, err.Error())
		assert.NotContains(t, err.Error(), "hush", text)
	}
}
