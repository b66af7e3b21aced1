// Package lsaview reads the LSAs that routes are calculated from, and hides their format.
//
// Callers switch on a [Role], never on an LS type or a body of package lsa, and find the contents in a [View].
//
// For origination, [Extend] turns a legacy body into an extended one with attributes, and [LinkLen] and [PrefixLen] say
// how many bytes its parts take. For flooding, [Reader.Validate] finds the malformed LSAs of RFC 8362 §5.
package lsaview

import (
	"net/netip"

	"github.com/ospfv3/ospfv3/lsa"
)

// A View is the contents of one LSA. The fields that its role does not have are zero or empty.
type View struct {
	Role    Role
	Options lsa.Options // Router, Network, Link; for InterAreaRouter, those of the ASBR

	Flags lsa.RouterFlags  // Router
	Links []lsa.RouterLink // Router; a link's metric has 16 bits in every format

	AttachedRouters []lsa.RouterID // Network

	Addr netip.Addr // Link: the router's link-local address, or its IPv4 one

	// Prefixes are those of a Link or an IntraAreaPrefix, or the one of an InterAreaPrefix, an External or an NSSA.
	Prefixes []Prefix
	// Referenced says where the prefixes of an IntraAreaPrefix are.
	Referenced Reference

	ASBR       lsa.RouterID // InterAreaRouter: the destination
	ASBRMetric uint32       // InterAreaRouter: the ABR's cost to it

	// An extended LSA also has the sub-TLVs of each of Links and Prefixes, in their order.
	LinkAttributes   []lsa.LinkAttributes
	PrefixAttributes []lsa.PrefixAttributes
}

// A Reference names a router, or a transit network by its Designated Router's interface (RFC 5340 A.4.10).
type Reference struct {
	Role        Role // Router or Network
	RouterID    lsa.RouterID
	InterfaceID lsa.InterfaceID // zero for a router
}

// A Prefix is one advertised prefix.
type Prefix struct {
	Prefix  netip.Prefix
	Metric  uint32 // zero in a Link-LSA
	Options lsa.PrefixOptions

	// The rest is for an External or an NSSA.
	Type2          bool // the E-bit: Metric is a type 2 external metric
	Tag            uint32
	ForwardingAddr netip.Addr
}

// A Reader reads LSAs without allocating, once it has seen ones as large. The zero value reads the [Legacy] format. It
// is not safe for concurrent use.
type Reader struct {
	Format

	decoder lsa.Decoder
	view    View
	links   []lsa.RouterLink // memory for the links of an extended LSA
}

// Read returns the contents of l, whatever its age. The zero LSA, a malformed one and one that has no role give an
// empty view with the role [None]. The view and its slices are valid until the reader is used again.
func (r *Reader) Read(l lsa.LSA) *View {
	v := &r.view
	*v = View{Prefixes: v.Prefixes[:0], LinkAttributes: v.LinkAttributes[:0], PrefixAttributes: v.PrefixAttributes[:0]}
	role := r.Role(l.Key().Type)
	if role == None {
		return v
	}
	body, err := r.decoder.DecodeExtended(l)
	if err != nil {
		return v
	}
	v.Role = role
	switch body := body.(type) {
	case *lsa.Router:
		v.Options = body.Options
		v.Flags = body.Flags
		v.Links = body.Links
	case *lsa.Network:
		v.Options = body.Options
		v.AttachedRouters = body.Routers
	case *lsa.Link:
		v.Options = body.Options
		v.Addr = body.Addr
		for _, p := range body.Prefixes {
			v.addPrefix(p.Prefix, p.Options, 0)
		}
	case *lsa.IntraAreaPrefix:
		r.readIntraAreaPrefix(body)
	case *lsa.InterAreaPrefix:
		v.addPrefix(body.Prefix, body.Options, body.Metric)
	case *lsa.InterAreaRouter:
		v.Options = body.Options
		v.ASBR = body.Destination
		v.ASBRMetric = body.Metric
	case *lsa.External:
		v.addExternal(body)
	case *lsa.NSSA:
		v.addExternal((*lsa.External)(body))
	default:
		r.readExtended(body)
	}
	return v
}

// ReadLive is [Reader.Read], but an LSA at MaxAge gives the empty view too.
func (r *Reader) ReadLive(l lsa.LSA) *View {
	if !l.Live() {
		l = lsa.LSA{}
	}
	return r.Read(l)
}

// readIntraAreaPrefix finds no prefixes in an LSA that references neither a Router-LSA nor a Network-LSA.
func (r *Reader) readIntraAreaPrefix(body *lsa.IntraAreaPrefix) {
	v := &r.view
	if !v.setReferenced(Legacy, body.Referenced) {
		return
	}
	for _, p := range body.Prefixes {
		v.addPrefix(p.Prefix, p.Options, uint32(p.Metric))
	}
}

func (v *View) setReferenced(f Format, key lsa.Key) (valid bool) {
	switch f.Role(key.Type) {
	case Router:
		v.Referenced = Reference{Role: Router, RouterID: key.AdvRouter}
	case Network:
		v.Referenced = Reference{Role: Network, RouterID: key.AdvRouter, InterfaceID: lsa.InterfaceID(key.ID)}
	}
	return v.Referenced.Role != None
}

func (v *View) addPrefix(prefix netip.Prefix, options lsa.PrefixOptions, metric uint32) *Prefix {
	v.Prefixes = append(v.Prefixes, Prefix{})
	p := &v.Prefixes[len(v.Prefixes)-1]
	p.Prefix = prefix
	p.Options = options
	p.Metric = metric
	return p
}

func (v *View) addExternal(body *lsa.External) {
	p := v.addPrefix(body.Prefix, body.Options, body.Metric)
	p.Type2 = body.Flags&lsa.ExternalE != 0
	p.Tag = body.Tag
	p.ForwardingAddr = body.ForwardingAddr
}
