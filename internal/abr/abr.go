// Package abr holds the one rule that says whether a router is an area border router (ABR). The routing table
// calculation and origination both ask it.
package abr

// A Definition says what makes a router an ABR.
type Definition uint8

// The definitions.
const (
	Standard Definition = iota // RFC 2328 §3.3: it is attached to two or more areas
	Cisco                      // RFC 3509 §2.1: the same, and one of the areas is the backbone
	Never                      // it is no ABR whatever its areas, as a router that carries no transit traffic
)

// Is reports whether a router is an ABR. An area is active while the router has an interface in it that is not Down.
// hasBackbone says whether the backbone is among its areas.
func Is(definition Definition, activeAreas int, hasBackbone bool) bool {
	switch definition {
	case Standard:
		return activeAreas > 1
	case Cisco:
		return activeAreas > 1 && hasBackbone
	}
	return false
}
