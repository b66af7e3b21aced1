package yamldoc

import (
	"reflect"
	"slices"
)

// Defaults is a section with the keys of the struct T. Its values stand in for those that are absent from each T in the later
// fields of the same struct, at any depth. The nearest section wins. A key with the tag inherit:"no" cannot have a default.
type Defaults[T any] struct{}

// A defaultsSection is a Defaults that is in force for the value being decoded.
type defaultsSection struct {
	of    reflect.Type
	value func(key string) Value
}

// UnmarshalValue implements [Unmarshaler].
func (*Defaults[T]) UnmarshalValue(v Value) {
	v.Decode(new(T)) // so that a bad value is refused even if nothing inherits it
	fields := v.doc.keysOf(reflect.TypeFor[T]())
	value := v.fields(fields.keys...)
	for i, field := range fields.fields {
		if each := value(fields.keys[i]); each.present() && field.Tag.Get("inherit") == "no" {
			each.Failf("cannot have a default")
		}
	}
	v.doc.defaults = append(v.doc.defaults, defaultsSection{reflect.TypeFor[T](), value})
}

// orInherited returns v if it is present, and else the default for that key of a struct, if there is one. An error in an
// inherited value has the path of the heir and the line of the default.
func (v Value) orInherited(of reflect.Type, key string) Value {
	if v.present() {
		return v
	}
	for _, section := range slices.Backward(v.doc.defaults) {
		if inherited := section.value(key); section.of == of && inherited.present() {
			return v.doc.value(v.path, v.doc.locations[inherited.path].line, inherited.node)
		}
	}
	return v
}
