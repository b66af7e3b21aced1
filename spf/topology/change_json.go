package topology

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/ospfv3/ospfv3/internal/jsonout"
)

// An elementKind names one type of [Element] in JSON.
type elementKind struct {
	name   string
	has    func(Element) bool
	decode func(json.RawMessage) (Element, error)
}

func kindNamed[E Element](name string) elementKind {
	has := func(e Element) bool {
		_, is := e.(E)
		return is
	}
	decode := func(text json.RawMessage) (Element, error) {
		if text == nil || string(text) == "null" {
			return nil, nil
		}
		var e E
		err := json.Unmarshal(text, &e)
		return e, err
	}
	return elementKind{name, has, decode}
}

var elementKinds = []elementKind{
	kindNamed[Area]("area"),
	kindNamed[Router]("router"),
	kindNamed[Segment]("segment"),
	kindNamed[Attachment]("attachment"),
	kindNamed[Link]("link"),
	kindNamed[Prefix]("prefix"),
	kindNamed[RouterAttributes]("router-attributes"),
	kindNamed[LinkAttributes]("link-attributes"),
	kindNamed[PrefixSID]("prefix-sid"),
	kindNamed[Locator]("locator"),
}

// KindOf returns the name that JSON has for an element's type, such as "router" or "link-attributes". It is empty for nil.
func KindOf(e Element) string {
	for _, kind := range elementKinds {
		if kind.has(e) {
			return kind.name
		}
	}
	return ""
}

var changeEnvelope = jsonout.Envelope{Kind: "topology-change", Version: 1}

type changeJSON[E any] struct {
	jsonout.Envelope
	Change  string `json:"change"`
	Element string `json:"element"`
	Old     E      `json:"old,omitempty"`
	New     E      `json:"new,omitempty"`
}

func (c Change) verb() string {
	switch {
	case c.Old == nil:
		return "added"
	case c.New == nil:
		return "removed"
	}
	return "changed"
}

// MarshalJSON writes {"kind": "topology-change", "version": 1, "change": ..., "element": ..., "old": ..., "new": ...}.
// The change is "added", "removed" or "changed", and the element is what [KindOf] returns.
func (c Change) MarshalJSON() ([]byte, error) {
	return json.Marshal(changeJSON[Element]{changeEnvelope, c.verb(), KindOf(cmp.Or(c.New, c.Old)), c.Old, c.New})
}

// UnmarshalJSON reads what [Change.MarshalJSON] writes.
func (c *Change) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	decoded, err := decodeChange(text)
	if err != nil {
		return fmt.Errorf("not a topology change: %w", err)
	}
	*c = decoded
	return nil
}

func decodeChange(text []byte) (Change, error) {
	var document changeJSON[json.RawMessage]
	if err := changeEnvelope.Decode(text, &document); err != nil {
		return Change{}, err
	}
	at := slices.IndexFunc(elementKinds, func(kind elementKind) bool { return kind.name == document.Element })
	if at < 0 {
		return Change{}, fmt.Errorf("%q is no kind of element", document.Element)
	}
	before, errOfOld := elementKinds[at].decode(document.Old)
	after, errOfNew := elementKinds[at].decode(document.New)
	c := Change{before, after}
	if err := cmp.Or(errOfOld, errOfNew); err != nil {
		return Change{}, err
	}
	if c == (Change{}) || c.verb() != document.Change {
		return Change{}, errors.New(`"old" and "new" do not go with "change"`)
	}
	return c, nil
}
