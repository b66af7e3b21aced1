// Package enum reads the names of enumerations.
package enum

import (
	"fmt"
	"strings"
)

// A Value has its name from String.
type Value interface {
	~uint8
	fmt.Stringer
}

// Parse sets into to the value from first to last that has this name.
func Parse[T Value](into *T, name []byte, first, last T) error {
	var names []string
	for each := first; each <= last; each++ {
		if each.String() == string(name) {
			*into = each
			return nil
		}
		names = append(names, each.String())
	}
	return fmt.Errorf("%q is none of %s", name, strings.Join(names, ", "))
}
