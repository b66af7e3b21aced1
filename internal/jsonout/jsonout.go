// Package jsonout appends JSON without reflection, which is several times as fast as encoding/json.
package jsonout

import (
	"encoding/json"
	"net/netip"
	"strconv"
)

// Field starts a field of an open object. The name needs no escapes.
func Field(b []byte, name string) []byte {
	if b[len(b)-1] != '{' {
		b = append(b, ',')
	}
	return append(append(append(b, '"'), name...), '"', ':')
}

// Number appends a field with an integer.
func Number[T ~uint8 | ~uint16 | ~uint32 | ~int64](b []byte, name string, n T) []byte {
	return strconv.AppendInt(Field(b, name), int64(n), 10)
}

// Text appends a field with a value whose text needs no escapes, such as a prefix.
func Text[T interface{ AppendTo([]byte) []byte }](b []byte, name string, v T) []byte {
	return append(v.AppendTo(append(Field(b, name), '"')), '"')
}

// Quad appends a dotted quad as a value.
func Quad[T ~uint32](b []byte, id T) []byte {
	quad := netip.AddrFrom4([4]byte{byte(id >> 24), byte(id >> 16), byte(id >> 8), byte(id)})
	return append(quad.AppendTo(append(b, '"')), '"')
}

// Array appends a field with an array.
func Array[T any](b []byte, name string, items []T, each func(T, []byte) []byte) []byte {
	b = append(Field(b, name), '[')
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = each(item, b)
	}
	return append(b, ']')
}

// Quads appends a field with an array of dotted quads.
func Quads[T ~uint32](b []byte, name string, ids []T) []byte {
	return Array(b, name, ids, func(id T, b []byte) []byte { return Quad(b, id) })
}

// Plain appends a rare value by reflection. It must be plain data, which cannot fail.
func Plain[T any](b []byte, v T) []byte {
	text, _ := json.Marshal(v)
	return append(b, text...)
}
