package jsonout

import (
	"encoding/json"
	"errors"
	"fmt"
)

// An Envelope begins each JSON document of the library. Embed it first.
type Envelope struct {
	Kind    string `json:"kind"`
	Version int    `json:"version"` // of the format; keys may be added within one
}

// Decode reads a document that has this envelope into body, which must embed one. Another kind or version may fail to
// decode, and is then the more useful error.
func (e Envelope) Decode(text []byte, body interface{ envelope() Envelope }) error {
	err := json.Unmarshal(text, body)
	found := body.envelope()
	if err != nil && json.Unmarshal(text, &found) != nil {
		return err
	}
	switch {
	case found.Kind == "":
		return errors.New("it has no kind")
	case found.Kind != e.Kind:
		return fmt.Errorf("its kind is %q, not %q", found.Kind, e.Kind)
	case found.Version != e.Version:
		return fmt.Errorf("its version is %d, not %d", found.Version, e.Version)
	}
	return err
}

func (e Envelope) envelope() Envelope { return e }
