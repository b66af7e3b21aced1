package flood

import "github.com/ospfv3/ospfv3/lsa"

// SetExtended says whether the router knows the extended LSAs of RFC 8362. If so, a malformed one is discarded without an
// acknowledgment (§5), and each type is kept out of the areas that exclude its legacy type. By default they are unknown LSAs.
func (f *Flooder) SetExtended(known bool) { f.extended = known }

func (f *Flooder) changesRoutes(t lsa.Type) bool { return t.Routing() || f.extended && t.Extended() }

// validateExtended has the exceptions of validate.
func (f *Flooder) validateExtended(l lsa.LSA, h lsa.Header) error {
	if !f.extended || !h.Type.Extended() || !l.Live() || h.AdvRouter == f.self {
		return nil
	}
	_, err := f.bodies.DecodeExtended(l.In(f.db.Family))
	return err
}
