package yamldoc

import (
	"math"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ospfv3/ospfv3/lsa"
)

// text returns a scalar as it is written.
func (v Value) text() string {
	if v.is(yaml.ScalarNode, "a single value") {
		return v.node.Value
	}
	return ""
}

// word is the text without the spaces that quotes may have kept around it.
func (v Value) word() string { return strings.TrimSpace(v.text()) }

// keyword returns one of the choices, in any letter case.
func (v Value) keyword(choices []string) string {
	word := strings.ToLower(v.word())
	if !slices.Contains(choices, word) {
		v.Failf("%q is none of %s%s", v.text(), strings.Join(choices, ", "), suggest(word, choices))
		return choices[0]
	}
	return word
}

func (v Value) boolean() bool {
	switch strings.ToLower(v.word()) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
		return false
	}
	v.Failf("%q is neither true nor false", v.text())
	return false
}

func (v Value) number(least, most uint64) uint64 {
	n, err := strconv.ParseUint(strings.TrimSuffix(v.word(), ".0"), 10, 64) // some JSON writers know only floats
	if err != nil || n < least || n > most {
		v.Failf("%q is not a whole number from %d to %d", v.text(), least, most)
	}
	return n
}

// duration reads "10s", "250ms" or a number of seconds.
func (v Value) duration(positive bool) time.Duration {
	text := strings.ToLower(v.word())
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(seconds) {
		text += "s"
	}
	d, err := time.ParseDuration(text)
	switch {
	case err != nil || d < 0:
		v.Failf("%q is not a duration such as 10s, 250ms or a number of seconds", v.text())
	case d == 0 && positive:
		v.Failf("must be more than zero")
	}
	return d
}

// id reads a Router ID or an Area ID.
func (v Value) id() uint32 {
	id, err := lsa.ParseRouterID(v.word())
	if err != nil {
		v.Failf("%q is neither a dotted quad nor a 32-bit integer", v.text())
	}
	return uint32(id)
}

func (v Value) prefix() netip.Prefix {
	prefix, err := netip.ParsePrefix(v.word())
	if err != nil {
		v.Failf("%q is no prefix, such as 2001:db8::/32", v.text())
	}
	return prefix
}

func (v Value) addr() netip.Addr {
	addr, err := netip.ParseAddr(v.word())
	if err != nil {
		v.Failf("%q is no address, such as 2001:db8::1", v.text())
	}
	return addr
}

// timestamp reads a time of RFC 3339.
func (v Value) timestamp() time.Time {
	// The RFC allows lower case, and a space for the T.
	text := strings.Replace(strings.ToUpper(v.word()), " ", "T", 1)
	t, err := time.Parse(time.RFC3339, text)
	if err != nil {
		v.Failf("%q is no time with a zone, such as 2030-01-31T12:00:00Z", v.text())
	}
	return t
}
