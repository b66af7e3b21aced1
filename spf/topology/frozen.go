package topology

import "encoding/json"

// Frozen holds a value that has slices or pointers, in a form that is immutable and that == compares by content. So the
// elements that have one can be keys of a map. The zero value holds the zero T.
type Frozen[T any] struct{ text string }

func freeze[T any](value T) Frozen[T] {
	text, _ := json.Marshal(value) // cannot fail: it is plain data, and a decoded bandwidth is a number
	switch string(text) {
	case "null", "[]", "{}":
		return Frozen[T]{}
	}
	return Frozen[T]{string(text)}
}

// Get returns the value in new memory. That takes some microseconds, so a loop should keep the result.
func (f Frozen[T]) Get() (value T) {
	if f.text != "" {
		_ = json.Unmarshal([]byte(f.text), &value) // freeze wrote it
	}
	return value
}

// MarshalJSON writes the value.
func (f Frozen[T]) MarshalJSON() ([]byte, error) { return json.Marshal(f.Get()) }

// UnmarshalJSON reads the value.
func (f *Frozen[T]) UnmarshalJSON(text []byte) error {
	var value T
	if err := json.Unmarshal(text, &value); err != nil {
		return err
	}
	*f = freeze(value)
	return nil
}
