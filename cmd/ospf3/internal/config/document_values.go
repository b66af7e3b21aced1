package config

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

func (v value) text(otherwise string) string {
	if v.is(yaml.ScalarNode, "a single value") {
		return v.node.Value
	}
	return otherwise
}

// word is the text without the spaces that quotes may have kept around it.
func (v value) word(otherwise string) string { return strings.TrimSpace(v.text(otherwise)) }

// keyword returns one of the choices, in any letter case. The first is the default.
func (v value) keyword(choices ...string) string {
	word := strings.ToLower(v.word(choices[0]))
	if !slices.Contains(choices, word) {
		v.failf("%q is none of %s%s", v.text(""), strings.Join(choices, ", "), suggest(word, choices))
		return choices[0]
	}
	return word
}

func (v value) boolean(otherwise bool) bool {
	switch strings.ToLower(v.word(strconv.FormatBool(otherwise))) {
	case "true", "yes", "on":
		return true
	case "false", "no", "off":
		return false
	}
	v.failf("%q is neither true nor false", v.text(""))
	return otherwise
}

// number returns nil for a value that is absent.
func number[T ~uint8 | ~uint16 | ~uint32](v value, least T) *T {
	if !v.present() {
		return nil
	}
	n, err := strconv.ParseUint(strings.TrimSuffix(v.word(""), ".0"), 10, 64) // some JSON writers know only floats
	if most := ^T(0); err != nil || n < uint64(least) || n > uint64(most) {
		v.failf("%q is not a whole number from %d to %d", v.text(""), least, most)
	}
	return new(T(n))
}

// duration reads "10s", "250ms" or a number of seconds, and returns nil for a value that is absent.
func (v value) duration() *time.Duration {
	if !v.present() {
		return nil
	}
	text := strings.ToLower(v.word(""))
	if seconds, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(seconds) {
		text += "s"
	}
	d, err := time.ParseDuration(text)
	if err != nil || d < 0 {
		v.failf("%q is not a duration such as 10s, 250ms or a number of seconds", v.text(""))
	}
	return &d
}

// interval is a duration that cannot be zero, which the library would take for its default.
func (v value) interval() time.Duration {
	d := v.duration()
	if d != nil && *d == 0 {
		v.failf("must be more than zero")
	}
	return orZero(d)
}

// id reads a Router ID or an Area ID.
func (v value) id() uint32 {
	id, err := lsa.ParseRouterID(v.word("0"))
	if err != nil {
		v.failf("%q is neither a dotted quad nor a 32-bit integer", v.text(""))
	}
	return uint32(id)
}

func (v value) prefix() netip.Prefix {
	prefix, err := netip.ParsePrefix(v.word(""))
	if err != nil && v.present() {
		v.failf("%q is no prefix, such as 2001:db8::/32", v.text(""))
	}
	return prefix
}

func (v value) addr() netip.Addr {
	addr, err := netip.ParseAddr(v.word(""))
	if err != nil && v.present() {
		v.failf("%q is no address, such as 2001:db8::1", v.text(""))
	}
	return addr
}

// timestamp reads a time of RFC 3339, and returns the zero time for a value that is absent.
func (v value) timestamp() time.Time {
	// The RFC allows lower case, and a space for the T.
	text := strings.Replace(strings.ToUpper(v.word("")), " ", "T", 1)
	t, err := time.Parse(time.RFC3339, text)
	if err != nil && v.present() {
		v.failf("%q is no time with a zone, such as 2030-01-31T12:00:00Z", v.text(""))
	}
	return t
}

func orZero[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}
