package output

import (
	"encoding/json"
	"fmt"
	"io"
)

// An Array writes a JSON array as its elements come, one on each line. It keeps the first error.
type Array[T any] struct {
	out     io.Writer
	started bool
	err     error
}

// NewArray starts an array.
func NewArray[T any](out io.Writer) *Array[T] { return &Array[T]{out: out} }

// Add writes one element.
func (a *Array[T]) Add(element T) {
	if a.err != nil {
		return
	}
	separator := "["
	if a.started {
		separator = ","
	}
	var text []byte
	text, a.err = json.Marshal(element)
	if a.err == nil {
		_, a.err = fmt.Fprintf(a.out, "%s\n%s", separator, text)
	}
	a.started = true
}

// End closes the array, writes suffix after it, and returns the first error.
func (a *Array[T]) End(suffix string) error {
	closing := "[]"
	if a.started {
		closing = "\n]"
	}
	if a.err == nil {
		_, a.err = fmt.Fprintln(a.out, closing+suffix)
	}
	return a.err
}

// JoinFields ends an open object, which has a field already, with the fields of another.
func JoinFields(open []byte, appendObject func([]byte) []byte) []byte {
	b := appendObject(open)
	b[len(open)] = ','
	return b
}
