package spf

import (
	"encoding/binary"
	"encoding/json"
	"fmt"

	"github.com/ospfv3/ospfv3/lsa"
)

const labelLen = 4

// A LabelStack is MPLS labels, the top one first. It is immutable and comparable. The zero value is empty.
type LabelStack struct{ packed string }

// NewLabelStack returns the stack of these labels, the top one first.
func NewLabelStack(labels ...lsa.Label) LabelStack {
	packed := make([]byte, 0, 4*labelLen)
	for _, label := range labels {
		packed = binary.BigEndian.AppendUint32(packed, uint32(label))
	}
	return LabelStack{string(packed)}
}

// Len is the number of labels.
func (s LabelStack) Len() int { return len(s.packed) / labelLen }

// Labels returns the labels in new memory, the top one first. It is nil for the empty stack.
func (s LabelStack) Labels() (labels []lsa.Label) {
	for rest := []byte(s.packed); len(rest) > 0; rest = rest[labelLen:] {
		labels = append(labels, lsa.Label(binary.BigEndian.Uint32(rest)))
	}
	return labels
}

func (s LabelStack) String() string { return fmt.Sprint(s.Labels()) }

// MarshalJSON writes an array of numbers.
func (s LabelStack) MarshalJSON() ([]byte, error) {
	return json.Marshal(append([]lsa.Label{}, s.Labels()...))
}

// UnmarshalJSON reads what [LabelStack.MarshalJSON] writes.
func (s *LabelStack) UnmarshalJSON(text []byte) error {
	var labels []lsa.Label
	err := json.Unmarshal(text, &labels)
	*s = NewLabelStack(labels...)
	return err
}
