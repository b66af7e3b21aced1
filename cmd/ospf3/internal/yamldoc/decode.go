package yamldoc

import (
	"encoding"
	"fmt"
	"math"
	"net/netip"
	"reflect"
	"slices"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// A Word is a string from which surrounding spaces are removed.
type Word string

// An Unmarshaler decodes itself from a value that is present.
type Unmarshaler interface {
	UnmarshalValue(Value)
}

// A Checker is a struct with rules beyond those of its tags. Check is called once all its fields have decoded without
// error, also if the file leaves the whole struct out.
type Checker interface {
	Check(Fields)
}

// Fields locates the fields of one decoded struct in the file.
type Fields struct {
	of    reflect.Value
	value func(key string) Value
}

// Failf records an error at the key of a field, which is given by its address.
func (f Fields) Failf(address any, format string, args ...any) {
	f.FailBelow(address, "", fmt.Errorf(format, args...))
}

// FailBelow records an error at a path below a field, such as "[0].name".
func (f Fields) FailBelow(address any, path string, err error) {
	for field, each := range f.of.Fields() {
		if field.IsExported() && each.Addr().Interface() == address {
			v := f.value(keyFor(field))
			v.doc.FailAt(v.path+path, err)
			return
		}
	}
	panic(fmt.Sprintf("yamldoc: this %T is not a field of %v", address, f.of.Type()))
}

// File returns the path of the file that is being decoded.
func (f Fields) File() string { return f.value("").doc.file }

// Decode stores the value in what into points to. An absent or null value leaves a zero, or a nil pointer.
//
// The types that it decodes are structs, slices and pointers; bool, string, [Word] and unsigned integers; time.Duration,
// time.Time, netip.Addr and netip.Prefix; lsa.RouterID, lsa.AreaID and packet.Secret; enumerations that count from zero and
// have String and UnmarshalText; and an [Unmarshaler]. Each exported field of a struct is one key, with these tags:
//
//	yaml:"cost,omitempty"  the key; the YAML library reads the same tag, so yaml.Marshal writes the struct back
//	default:"true"         the text that stands in for an absent value
//	check:"required"       the key must be present
//	check:"positive"       a number or duration must not be zero
//	choices:"a,b"          a string must be one of these, in any letter case
func (v Value) Decode(into any) { v.decode(reflect.ValueOf(into).Elem(), "") }

func (v Value) decode(into reflect.Value, tag reflect.StructTag) {
	if text, ok := tag.Lookup("default"); ok && !v.present() {
		v.node = &yaml.Node{Kind: yaml.ScalarNode, Value: text}
	}
	if !v.present() && tag.Get("check") == "required" {
		v.Failf("required")
	}
	custom, isCustom := into.Addr().Interface().(Unmarshaler)
	switch {
	case v.doc.err != nil:
	case isSection(into.Type()) && !isCustom:
		v.decodeStruct(into) // also if it is absent, since its fields may have defaults
	case !v.present():
	case isCustom:
		custom.UnmarshalValue(v)
	case into.Kind() == reflect.Pointer:
		into.Set(reflect.New(into.Type().Elem()))
		v.decode(into.Elem(), tag)
	case into.Kind() == reflect.Slice:
		for i, item := range v.list() {
			into.Set(reflect.Append(into, reflect.Zero(into.Type().Elem())))
			item.decode(into.Index(i), "")
		}
	default:
		v.decodeScalar(into, tag)
	}
}

// isSection tells a struct of keys from one that is a single value, such as netip.Addr.
func isSection(t reflect.Type) bool {
	return t.Kind() == reflect.Struct && t.NumField() > 0 && t.Field(0).Tag.Get("yaml") != ""
}

func keyFor(field reflect.StructField) string {
	key, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
	return key
}

func (v Value) decodeStruct(into reflect.Value) {
	fields := v.doc.keysOf(into.Type())
	value := v.fields(fields.keys...)
	outerDefaults := v.doc.defaults
	for i, field := range fields.fields {
		key := fields.keys[i]
		value(key).orInherited(into.Type(), key).decode(into.FieldByIndex(field.Index), field.Tag)
	}
	v.doc.defaults = outerDefaults
	if checker, ok := into.Addr().Interface().(Checker); ok && v.doc.err == nil {
		checker.Check(Fields{into, value})
	}
}

// structKeys are the exported fields of a struct type, and the key of each.
type structKeys struct {
	fields []reflect.StructField
	keys   []string
}

func (d *Document) keysOf(t reflect.Type) structKeys {
	s, known := d.structs[t]
	if known {
		return s
	}
	for field := range t.Fields() {
		if field.IsExported() {
			s.fields = append(s.fields, field)
			s.keys = append(s.keys, keyFor(field))
		}
	}
	d.structs[t] = s
	return s
}

type enumeration interface {
	fmt.Stringer
	encoding.TextUnmarshaler
}

func (v Value) decodeScalar(into reflect.Value, tag reflect.StructTag) {
	positive := tag.Get("check") == "positive"
	switch p := into.Addr().Interface().(type) {
	case *bool:
		*p = v.boolean()
	case *Word:
		*p = Word(v.word())
	case *string:
		if choices, ok := tag.Lookup("choices"); ok {
			*p = v.keyword(strings.Split(choices, ","))
		} else {
			*p = v.text()
		}
	case *time.Duration:
		*p = v.duration(positive)
	case *time.Time:
		*p = v.timestamp()
	case *netip.Addr:
		*p = v.addr()
	case *netip.Prefix:
		*p = v.prefix()
	case *lsa.RouterID, *lsa.AreaID:
		into.SetUint(uint64(v.id()))
	case *packet.Secret:
		*p = packet.NewSecret(v.Secret())
	case enumeration:
		names := namesOf(into.Type())
		into.SetUint(uint64(slices.Index(names, v.keyword(names))))
	default:
		var least uint64
		if positive {
			least = 1
		}
		into.SetUint(v.number(least, 1<<into.Type().Bits()-1))
	}
}

// namesOf lists an enumeration's names: those of the values from zero up, for as long as it can read them back.
func namesOf(t reflect.Type) (names []string) {
	value := reflect.New(t)
	each := value.Interface().(enumeration)
	for n := range uint64(math.MaxUint8 + 1) {
		value.Elem().SetUint(n)
		name := each.String()
		if each.UnmarshalText([]byte(name)) != nil {
			break
		}
		names = append(names, name)
	}
	return names
}
