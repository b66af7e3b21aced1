// Package yamldoc decodes a YAML or JSON file into tagged structs. Unlike the YAML library's own decoder, it accepts keys
// and keywords in any letter case, suggests a spelling, gives every error a path and a line, and never quotes a secret.
package yamldoc

import (
	"cmp"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

const (
	maxValues   = 1 << 20 // aliases can make a small file stand for any number
	maxErrorLen = 500
)

// A Document is a YAML or JSON file that has been decoded. It keeps the first error, with its line.
type Document struct {
	file      string
	locations map[string]location // by path
	secrets   map[*yaml.Node]bool
	structs   map[reflect.Type]structKeys
	defaults  []defaultsSection // those in force, with the nearest last
	values    int
	err       error
}

type location struct {
	line int
	node *yaml.Node
}

// A Value is one node of a document. One that is absent or null has no node, and reads as its default.
type Value struct {
	doc  *Document
	node *yaml.Node
	path string
}

// Read decodes a file into the struct that into points to: see [Value.Decode]. It returns an error if the file cannot be
// read or parsed. Errors in its values are kept in the Document, so that the caller can add those of its own checks.
func Read[T any](file string, into *T) (*Document, error) {
	root, err := parseFile(file)
	if err != nil {
		return nil, err
	}
	doc := &Document{file: file, locations: map[string]location{}, secrets: map[*yaml.Node]bool{}, structs: map[reflect.Type]structKeys{}}
	doc.findSecrets(root)
	doc.value("", root.Line, root).Decode(into)
	return doc, nil
}

// Err returns the first error, as "FILE:LINE: PATH: CAUSE".
func (d *Document) Err() error { return d.err }

func (d *Document) value(path string, line int, node *yaml.Node) Value {
	node = cmp.Or(node.Alias, node)
	d.locations[path] = location{line, node}
	d.values++
	if d.values > maxValues {
		d.FailAt(path, fmt.Errorf("more than %d values", maxValues))
	}
	if strings.ContainsRune(node.Value, utf8.RuneError) {
		d.FailAt(path, errNotUnicode)
	}
	if node.Tag == "!!null" || d.err != nil {
		node = nil
	}
	return Value{d, node, path}
}

// FailAt records an error at a path such as "instances[0].role". If the file has no such value, the error has the line of
// its nearest parent.
func (d *Document) FailAt(path string, err error) {
	if d.err != nil {
		return
	}
	if d.couldRevealSecret(path) {
		err = errConcealed
	}
	d.failAtLine(d.lineOf(path), path, err)
}

// Position returns "FILE:LINE" for a path, with the line that [Document.FailAt] would give.
func (d *Document) Position(path string) string { return fmt.Sprintf("%s:%d", d.file, d.lineOf(path)) }

func (d *Document) lineOf(path string) int {
	parent := path
	for d.locations[parent].line == 0 && parent != "" {
		parent = parent[:max(strings.LastIndexAny(parent, ".["), 0)]
	}
	return d.locations[parent].line
}

func (d *Document) failAtLine(line int, path string, err error) {
	if d.err != nil {
		return
	}
	if path != "" {
		err = fmt.Errorf("%s: %w", path, err)
	}
	if text := []rune(err.Error()); len(text) > maxErrorLen { // keep the path and the cause, and cut the value between them
		err = errors.New(string(text[:maxErrorLen/2]) + "..." + string(text[len(text)-maxErrorLen/2:]))
	}
	d.err = fmt.Errorf("%s:%d: %w", d.file, line, err)
}

func (v Value) present() bool { return v.node != nil }

// IsMapping reports whether the value is a mapping of keys to values.
func (v Value) IsMapping() bool { return v.present() && v.node.Kind == yaml.MappingNode }

// Failf records an error at the value.
func (v Value) Failf(format string, args ...any) { v.doc.FailAt(v.path, fmt.Errorf(format, args...)) }

func (v Value) is(kind yaml.Kind, name string) bool {
	if v.present() && v.node.Kind != kind {
		v.Failf("should be %s", name)
	}
	return v.present() && v.node.Kind == kind
}

// fields returns a function that gives the values of a mapping, which may have no keys but these, in any letter case.
func (v Value) fields(keys ...string) func(key string) Value {
	found := map[string]Value{}
	if v.is(yaml.MappingNode, "a mapping of keys to values") {
		for pair := range slices.Chunk(v.node.Content, 2) {
			key := keyOf(pair[0])
			if _, twice := found[key]; twice {
				v.doc.failAtLine(pair[0].Line, v.child(key), errors.New("given twice"))
			} else if !slices.Contains(keys, key) {
				v.failUnknownKey(pair[0], keys)
				break
			}
			found[key] = v.doc.value(v.child(key), pair[0].Line, pair[1])
		}
	}
	return func(key string) Value { return cmp.Or(found[key], Value{doc: v.doc, path: v.child(key)}) }
}

func keyOf(node *yaml.Node) string { return strings.ToLower(strings.TrimSpace(node.Value)) }

func (v Value) child(key string) string { return strings.TrimPrefix(v.path+"."+key, ".") }

func (v Value) failUnknownKey(key *yaml.Node, known []string) {
	path := v.child(key.Value)
	hint := cmp.Or(suggest(keyOf(key), known), "; known here are "+strings.Join(known, ", "))
	// A comma or a missing space makes a key out of a secret that has no quotes.
	if slices.Contains(known, secretKey) || v.doc.mayHoldSecret(key) {
		path = v.path
	}
	v.doc.failAtLine(key.Line, path, errors.New("unknown key"+hint))
}

func (v Value) list() (items []Value) {
	if v.is(yaml.SequenceNode, "a list") {
		for i, node := range v.node.Content {
			items = append(items, v.doc.value(fmt.Sprintf("%s[%d]", v.path, i), node.Line, node))
			if v.doc.err != nil {
				break
			}
		}
	}
	return items
}
