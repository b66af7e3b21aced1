package lsa

import (
	"fmt"
	"strings"
)

// A text is the words that show a body, most of whose fields are optional.
type text []string

func textf(format string, args ...any) text { return text{fmt.Sprintf(format, args...)} }

func (t *text) addIf(present bool, format string, args ...any) {
	if present {
		*t = append(*t, fmt.Sprintf(format, args...))
	}
}

// add appends words unless they are empty.
func (t *text) add(words string) { t.addIf(words != "", "%s", words) }

func (t text) String() string { return strings.Join(t, " ") }

func addList[T fmt.Stringer](t *text, name string, items []T) {
	t.addIf(len(items) > 0, "%s %s", name, join(items))
}

func addOptional[T any](t *text, name string, value *T) {
	if value != nil {
		t.addIf(true, "%s %v", name, *value)
	}
}
