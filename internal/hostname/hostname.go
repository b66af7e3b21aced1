// Package hostname chooses among the names that routers give themselves (RFC 5642).
package hostname

import "github.com/ospfv3/ospfv3/lsa"

// Names are the routers' hostnames. They may hold any bytes.
type Names map[lsa.RouterID]string

// IsInformation reports whether t is the type of a Router Information LSA, of any scope.
func IsInformation(t lsa.Type) bool {
	return t == lsa.TypeASInformation || t == lsa.TypeAreaInformation || t == lsa.TypeLinkInformation
}

// Add takes the name in a Router Information LSA, and passes over any other LSA. A router's first name stays, so in the
// order of an LSDB the widest scope and the lowest Link State ID win.
func (n Names) Add(l lsa.LSA) {
	key := l.Key()
	if !IsInformation(key.Type) || !l.Live() || n[key.AdvRouter] != "" {
		return
	}
	body, _ := l.Body()
	if body, ok := body.(*lsa.RouterInformation); ok && body.Hostname != "" {
		n[key.AdvRouter] = body.Hostname
	}
}
