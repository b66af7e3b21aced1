package main

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"net/netip"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
)

const (
	maxFileBytes = 4 << 20
	maxValues    = 1 << 20 // aliases can make a small file stand for any number
)

// A document reads values out of a YAML or JSON file, and keeps the first fault with its line.
type document struct {
	file   string
	lines  map[string]int // by path
	values int
	err    error
}

// A value is one node of a document. One that is absent or null has no node, and reads as its default.
type value struct {
	doc  *document
	node *yaml.Node
	path string
}

func readDocument(file string) (value, error) {
	f, err := os.Open(file)
	if err != nil {
		return value{}, err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if err != nil {
		return value{}, err
	}
	if len(text) > maxFileBytes {
		return value{}, fmt.Errorf("%s: larger than %d MiB", file, maxFileBytes>>20)
	}
	var root, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&root); errors.Is(err, io.EOF) {
		return value{}, fmt.Errorf("%s: the file is empty", file)
	} else if err != nil {
		return value{}, fmt.Errorf("%s: %w", file, err)
	}
	switch err := decoder.Decode(&second); {
	case err != nil && !errors.Is(err, io.EOF):
		return value{}, fmt.Errorf("%s: %w", file, err)
	case err == nil && second.Content[0].Tag != "!!null":
		return value{}, fmt.Errorf("%s:%d: a second document", file, second.Line)
	}
	doc := &document{file: file, lines: map[string]int{}}
	return doc.value("", root.Content[0]), nil
}

func (d *document) value(path string, node *yaml.Node) value {
	d.lines[path] = node.Line
	if d.values++; d.values > maxValues {
		d.fail(path, fmt.Errorf("more than %d values", maxValues))
	}
	if node = cmp.Or(node.Alias, node); node.Tag == "!!null" || d.err != nil {
		node = nil
	}
	return value{d, node, path}
}

// fail points at the path's line, or for a value that is missing at that of what should hold it.
func (d *document) fail(path string, err error) {
	if d.err != nil {
		return
	}
	holder := path
	for d.lines[holder] == 0 && holder != "" {
		holder = holder[:max(strings.LastIndexAny(holder, ".["), 0)]
	}
	if path != "" {
		err = fmt.Errorf("%s: %w", path, err)
	}
	d.err = fmt.Errorf("%s:%d: %w", d.file, d.lines[holder], err)
}

// check takes the result of the library's validation of what is at prefix.
func (d *document) check(prefix string, err error) {
	if fault, ok := errors.AsType[*ospfv3.ConfigError](err); ok {
		d.fail(prefix+fault.Field, fault.Err)
	} else if err != nil {
		d.fail("", err)
	}
}

func (v value) present() bool { return v.node != nil }

func (v value) failf(format string, args ...any) { v.doc.fail(v.path, fmt.Errorf(format, args...)) }

func (v value) is(kind yaml.Kind, name string) bool {
	if v.present() && v.node.Kind != kind {
		v.failf("should be %s", name)
	}
	return v.present() && v.node.Kind == kind
}

// fields returns a function that gives the values of a mapping, which may have no keys but these.
func (v value) fields(keys ...string) func(key string) value {
	found := map[string]value{}
	child := func(key string) string { return strings.TrimPrefix(v.path+"."+key, ".") }
	if v.is(yaml.MappingNode, "a mapping of keys to values") {
		for pair := range slices.Chunk(v.node.Content, 2) {
			key := pair[0].Value
			_, twice := found[key]
			found[key] = v.doc.value(child(key), pair[1])
			switch v.doc.lines[child(key)] = pair[0].Line; {
			case !slices.Contains(keys, key):
				found[key].failf("unknown key; known here are %s", strings.Join(keys, ", "))
			case twice:
				found[key].failf("given twice")
			}
		}
	}
	return func(key string) value { return cmp.Or(found[key], value{doc: v.doc, path: child(key)}) }
}

func (v value) list() (items []value) {
	if v.is(yaml.SequenceNode, "a list") {
		for i, node := range v.node.Content {
			items = append(items, v.doc.value(fmt.Sprintf("%s[%d]", v.path, i), node))
		}
	}
	return items
}

func (v value) text(otherwise string) string {
	if v.is(yaml.ScalarNode, "a single value") {
		return v.node.Value
	}
	return otherwise
}

// keyword returns one of the choices, in any letter case. The first is the default.
func (v value) keyword(choices ...string) string {
	word := strings.ToLower(strings.TrimSpace(v.text(choices[0])))
	if !slices.Contains(choices, word) {
		v.failf("%q is none of %s", v.text(""), strings.Join(choices, ", "))
		return choices[0]
	}
	return word
}

func (v value) boolean(otherwise bool) bool {
	switch strings.ToLower(strings.TrimSpace(v.text(strconv.FormatBool(otherwise)))) {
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
	n, err := strconv.ParseUint(strings.TrimSpace(v.text("")), 10, 64)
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
	text := strings.ToLower(strings.TrimSpace(v.text("")))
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
	id, err := lsa.ParseRouterID(strings.TrimSpace(v.text("0")))
	if err != nil {
		v.failf("%q is neither a dotted quad nor a 32-bit integer", v.text(""))
	}
	return uint32(id)
}

func (v value) prefix() netip.Prefix {
	prefix, err := netip.ParsePrefix(v.text(""))
	if err != nil && v.present() {
		v.failf("%q is no prefix, such as 2001:db8::/32", v.text(""))
	}
	return prefix
}

func (v value) addr() netip.Addr {
	addr, err := netip.ParseAddr(v.text(""))
	if err != nil && v.present() {
		v.failf("%q is no address, such as 2001:db8::1", v.text(""))
	}
	return addr
}

// timestamp reads a time of RFC 3339, and returns the zero time for a value that is absent.
func (v value) timestamp() time.Time {
	// The RFC allows lower case, and a space for the T.
	text := strings.Replace(strings.ToUpper(strings.TrimSpace(v.text(""))), " ", "T", 1)
	t, err := time.Parse(time.RFC3339, text)
	if err != nil && v.present() {
		v.failf("%q is no time with a zone, such as 2030-01-31T12:00:00Z", v.text(""))
	}
	return t
}

// secret returns the text as it stands, or none for a value that is absent. No fault quotes it.
func (v value) secret() string {
	if v.present() && (v.node.Kind != yaml.ScalarNode || v.node.Style&yaml.TaggedStyle != 0 && v.node.Tag != "!!str") {
		v.failf("should be text; put it in quotes")
	}
	return v.text("")
}

// unsupportedIf refuses a feature that the file format provides for and the router lacks.
func (v value) unsupportedIf(used bool) {
	if used {
		v.failf("not supported by this version")
	}
}

func orZero[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}
