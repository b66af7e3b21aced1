package lsa

// ExtendedBody is [LSA.Body], but it also decodes the LSAs that Body leaves to the application as [Unknown]: those of
// RFC 8362, RFC 5329 and RFC 9513. Their bodies are a pointer to an [ERouter], [ENetwork], [EInterAreaPrefix],
// [EInterAreaRouter], [EExternal], [ENSSA], [ELink], [EIntraAreaPrefix], [IntraAreaTE] or [SRv6Locator].
//
// Such an LSA is malformed if a TLV runs past its parent or is below its minimum length, which is [ErrTruncated], or if
// a required TLV is missing or a prefix is too long, which is [ErrValue] (RFC 8362 §5, §6.3). TLVs that are unknown, or
// that the RFCs say to ignore, are kept in the fields Others and SubTLVs, and encoded unchanged behind the known ones.
//
// An extended LSA whose U-bit is clear, against RFC 8362 §2, is decoded too.
func (l LSA) ExtendedBody() (Body, error) {
	return new(Decoder).DecodeExtended(l)
}

// DecodeExtended is [LSA.ExtendedBody], with a result that is valid until the next call. Only the body and its lists of
// links and prefixes are used again: what their attributes point to is new, and may be kept.
func (d *Decoder) DecodeExtended(l LSA) (Body, error) {
	t := l.Key().Type
	if !t.hasExtendedBody() {
		return d.Decode(l)
	}
	if d.extended == nil {
		d.extended = new(extendedBodies)
	}
	body := d.extended.bodyFor(t | uBit)
	if err := body.read(bodyOf(l.wire), l.is4); err != nil {
		return nil, err
	}
	return body, nil
}

func (t Type) hasExtendedBody() bool {
	switch t {
	case TypeIntraAreaTE, typeLinkLocator, TypeAreaLocator, TypeASLocator:
		return true
	}
	return (t | uBit).Extended()
}

type extendedBody interface {
	Body
	read(body field, is4 bool) error
}

type extendedBodies struct {
	router          ERouter
	network         ENetwork
	interAreaPrefix EInterAreaPrefix
	interAreaRouter EInterAreaRouter
	external        EExternal
	nssa            ENSSA
	link            ELink
	intraAreaPrefix EIntraAreaPrefix
	te              IntraAreaTE
	locator         SRv6Locator
}

func (b *extendedBodies) bodyFor(t Type) extendedBody {
	switch t {
	case TypeERouter:
		return &b.router
	case TypeENetwork:
		return &b.network
	case TypeEInterAreaPrefix:
		return &b.interAreaPrefix
	case TypeEInterAreaRouter:
		return &b.interAreaRouter
	case TypeEExternal:
		return &b.external
	case TypeENSSA:
		return &b.nssa
	case TypeELink:
		return &b.link
	case TypeEIntraAreaPrefix:
		return &b.intraAreaPrefix
	case TypeIntraAreaTE:
		return &b.te
	}
	b.locator.Scope = t.Scope()
	return &b.locator
}
