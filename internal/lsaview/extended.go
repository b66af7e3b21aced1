package lsaview

import "github.com/ospfv3/ospfv3/lsa"

func (r *Reader) readExtended(body lsa.Body) {
	v := &r.view
	switch body := body.(type) {
	case *lsa.ERouter:
		v.Options = body.Options
		v.Flags = body.Flags
		r.links = r.links[:0]
		for i := range body.Links {
			r.links = append(r.links, body.Links[i].RouterLink)
			v.LinkAttributes = append(v.LinkAttributes, body.Links[i].LinkAttributes)
		}
		v.Links = r.links
	case *lsa.ENetwork:
		v.Options = body.Options
		v.AttachedRouters = body.Routers
	case *lsa.ELink:
		v.Options = body.Options
		v.Addr = body.Addr
		for i := range body.Prefixes {
			v.addExtendedPrefix(&body.Prefixes[i]).Metric = 0
		}
	case *lsa.EIntraAreaPrefix:
		// RFC 8362 §4.8 wants an extended type here, but routers in sparse mode name the legacy one too.
		if v.setReferenced(Either, body.Referenced) {
			for i := range body.Prefixes {
				v.addExtendedPrefix(&body.Prefixes[i])
			}
		}
	case *lsa.EInterAreaPrefix:
		v.addExtendedPrefix(&body.EPrefix)
	case *lsa.EInterAreaRouter:
		v.Options = body.Options
		v.ASBR = body.Destination
		v.ASBRMetric = body.Metric
	case *lsa.EExternal:
		v.addExtendedExternal(body)
	case *lsa.ENSSA:
		v.addExtendedExternal((*lsa.EExternal)(body))
	}
}

func (v *View) addExtendedPrefix(p *lsa.EPrefix) *Prefix {
	v.PrefixAttributes = append(v.PrefixAttributes, p.PrefixAttributes)
	return v.addPrefix(p.Prefix, p.Options, p.Metric)
}

func (v *View) addExtendedExternal(body *lsa.EExternal) {
	p := v.addExtendedPrefix(&body.EPrefix)
	p.Type2 = body.Flags&lsa.ExternalE != 0
	p.ForwardingAddr = body.ForwardingAddr
	if body.Tag != nil {
		p.Tag = *body.Tag
	}
}

// Validate returns the [lsa.FieldError] of a malformed extended LSA, and nil for any other LSA. A router that has extended
// LSAs turned on counts such an LSA, and neither installs, floods nor acknowledges it (RFC 8362 §5). One that has them
// off must not call this, since the types are then the application's.
//
// The family matters: an E-Link-LSA needs an address of it.
func (r *Reader) Validate(l lsa.LSA, family lsa.Family) error {
	if !l.Key().Type.Extended() {
		return nil
	}
	_, err := r.decoder.DecodeExtended(l.In(family))
	return err
}
