package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"

	"github.com/ospfv3/ospfv3"
)

const (
	maxValues   = 1 << 20 // aliases can make a small file stand for any number
	maxFaultLen = 500
)

// A document reads values out of a YAML or JSON file, and keeps the first fault with its line.
type document struct {
	file    string
	places  map[string]place // by path
	secrets map[*yaml.Node]bool
	values  int
	err     error
}

type place struct {
	line int
	node *yaml.Node
}

// A value is one node of a document. One that is absent or null has no node, and reads as its default.
type value struct {
	doc  *document
	node *yaml.Node
	path string
}

func readDocument(file string) (value, error) {
	root, err := parseFile(file)
	if err != nil {
		return value{}, err
	}
	doc := &document{file: file, places: map[string]place{}, secrets: map[*yaml.Node]bool{}}
	doc.findSecrets(root)
	return doc.value("", root.Line, root), nil
}

func (d *document) value(path string, line int, node *yaml.Node) value {
	node = cmp.Or(node.Alias, node)
	d.places[path] = place{line, node}
	d.values++
	if d.values > maxValues {
		d.fail(path, fmt.Errorf("more than %d values", maxValues))
	}
	if strings.ContainsRune(node.Value, utf8.RuneError) {
		d.fail(path, errNotUnicode)
	}
	if node.Tag == "!!null" || d.err != nil {
		node = nil
	}
	return value{d, node, path}
}

// fail points at the path's line, or for a value that is missing at that of what should hold it.
func (d *document) fail(path string, err error) {
	if d.err != nil {
		return
	}
	if d.couldRevealSecret(path) {
		err = errConcealed
	}
	holder := path
	for d.places[holder].line == 0 && holder != "" {
		holder = holder[:max(strings.LastIndexAny(holder, ".["), 0)]
	}
	d.failAt(d.places[holder].line, path, err)
}

func (d *document) failAt(line int, path string, err error) {
	if d.err != nil {
		return
	}
	if path != "" {
		err = fmt.Errorf("%s: %w", path, err)
	}
	if text := []rune(err.Error()); len(text) > maxFaultLen { // both ends say more than the value between them
		err = errors.New(string(text[:maxFaultLen/2]) + "..." + string(text[len(text)-maxFaultLen/2:]))
	}
	d.err = fmt.Errorf("%s:%d: %w", d.file, line, err)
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

// fields returns a function that gives the values of a mapping, which may have no keys but these, in any letter case.
func (v value) fields(keys ...string) func(key string) value {
	found := map[string]value{}
	if v.is(yaml.MappingNode, "a mapping of keys to values") {
		for pair := range slices.Chunk(v.node.Content, 2) {
			key := keyOf(pair[0])
			if _, twice := found[key]; twice {
				v.doc.failAt(pair[0].Line, v.child(key), errors.New("given twice"))
			} else if !slices.Contains(keys, key) {
				v.refuseKey(pair[0], keys)
				break
			}
			found[key] = v.doc.value(v.child(key), pair[0].Line, pair[1])
		}
	}
	return func(key string) value { return cmp.Or(found[key], value{doc: v.doc, path: v.child(key)}) }
}

func keyOf(node *yaml.Node) string { return strings.ToLower(strings.TrimSpace(node.Value)) }

func (v value) child(key string) string { return strings.TrimPrefix(v.path+"."+key, ".") }

func (v value) refuseKey(key *yaml.Node, known []string) {
	path := v.child(key.Value)
	hint := cmp.Or(suggest(keyOf(key), known), "; known here are "+strings.Join(known, ", "))
	// A comma or a missing space makes a key out of a secret that has no quotes.
	if slices.Contains(known, secretKey) || v.doc.mayHoldSecret(key) {
		path = v.path
	}
	v.doc.failAt(key.Line, path, errors.New("unknown key"+hint))
}

func (v value) list() (items []value) {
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
