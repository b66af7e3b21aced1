package lsa

import (
	"errors"
	"fmt"
)

// The causes of a [FieldError], for use with [errors.Is].
var (
	ErrTruncated = errors.New("truncated")
	ErrChecksum  = errors.New("wrong checksum")
	ErrValue     = errors.New("invalid value")
)

// A FieldError names the field of an LSA or a packet that could not be decoded or encoded.
type FieldError struct {
	Field  string
	Offset int // in bytes from the start of the LSA or the packet
	Err    error
}

func (e *FieldError) Error() string {
	return fmt.Sprintf("%s at offset %d: %v", e.Field, e.Offset, e.Err)
}

func (e *FieldError) Unwrap() error { return e.Err }

func truncated(field string, wire []byte, offset, need int) error {
	err := fmt.Errorf("%w: %d of %d bytes", ErrTruncated, max(len(wire)-offset, 0), need)
	return &FieldError{Field: field, Offset: offset, Err: err}
}

func tooLarge[T int | uint32](field string, offset int, value, limit T) error {
	return &FieldError{Field: field, Offset: offset, Err: fmt.Errorf("%w: %d, at most %d", ErrValue, value, limit)}
}
