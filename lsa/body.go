package lsa

import (
	"fmt"
	"strings"
)

// A Body is the contents of an LSA: a pointer to a [Router], [Network], [InterAreaPrefix], [InterAreaRouter],
// [External], [NSSA], [Link], [IntraAreaPrefix], [Grace], [RouterInformation] or [Unknown], or to one of the bodies of
// [LSA.ExtendedBody].
//
// A body keeps flag and option bits that have no name. Reserved fields, padding and bytes behind the last field are
// ignored on decoding and zero on encoding; the [LSA] itself keeps them.
type Body interface {
	fmt.Stringer
	Type() Type

	// appendTo works on the whole LSA, so that offsets count from its start.
	appendTo(wire []byte) ([]byte, error)
}

// A basicBody is one that [LSA.Body] returns.
type basicBody interface {
	Body
	decode(wire []byte) error
}

// Body decodes the contents of l into new memory. Failures are a [FieldError]. Extended, TE and SRv6 Locator LSAs are
// [Unknown] here, since applications may use their types for themselves: see [LSA.ExtendedBody].
func (l LSA) Body() (Body, error) {
	return new(Decoder).Decode(l)
}

// A Decoder decodes the bodies of RFC 5340 without allocating, once it has seen ones as large. The zero value is ready
// for use.
type Decoder struct {
	router          Router
	network         Network
	interAreaPrefix InterAreaPrefix
	interAreaRouter InterAreaRouter
	external        External
	nssa            NSSA
	link            Link
	intraAreaPrefix IntraAreaPrefix
	grace           Grace
	information     RouterInformation
	unknown         Unknown
	extended        *extendedBodies
}

// Decode is [LSA.Body], with a result that is valid until the next call.
func (d *Decoder) Decode(l LSA) (Body, error) {
	if l.IsZero() {
		return nil, truncated("LSA header", nil, 0, HeaderLen)
	}
	body := d.bodyFor(Type(be.Uint16(l.wire[2:])))
	if err := body.decode(l.wire); err != nil {
		return nil, err
	}
	if l.is4 {
		bodyToIPv4(body)
	}
	return body, nil
}

func (d *Decoder) bodyFor(t Type) basicBody {
	switch t {
	case TypeRouter:
		return &d.router
	case TypeNetwork:
		return &d.network
	case TypeInterAreaPrefix:
		return &d.interAreaPrefix
	case TypeInterAreaRouter:
		return &d.interAreaRouter
	case TypeExternal:
		return &d.external
	case TypeNSSA:
		return &d.nssa
	case TypeLink:
		return &d.link
	case TypeIntraAreaPrefix:
		return &d.intraAreaPrefix
	case TypeGrace:
		return &d.grace
	case TypeLinkInformation, TypeAreaInformation, TypeASInformation:
		return &d.information
	}
	return &d.unknown
}

// Unknown is the body of a type that this package does not know. It can also give a known type any bytes.
type Unknown struct {
	LSType Type   `json:"-"`
	Data   []byte `json:"data"`
}

// Type returns u.LSType.
func (u *Unknown) Type() Type { return u.LSType }

func (u *Unknown) String() string { return fmt.Sprintf("data [% x]", u.Data) }

func (u *Unknown) appendTo(wire []byte) ([]byte, error) { return append(wire, u.Data...), nil }

func (u *Unknown) decode(wire []byte) error {
	u.LSType = Type(be.Uint16(wire[2:]))
	u.Data = append(u.Data[:0], wire[HeaderLen:]...)
	return nil
}

const max24 = 1<<24 - 1

// append24 appends a word that holds one byte and a 24-bit field.
func append24[T ~uint32](wire []byte, top uint8, field string, value T) ([]byte, error) {
	if value > max24 {
		return nil, tooLarge(field, len(wire)+1, uint32(value), max24)
	}
	return be.AppendUint32(wire, uint32(top)<<24|uint32(value)), nil
}

func uint24(word []byte) uint32 { return be.Uint32(word) & max24 }

func join[T fmt.Stringer](items []T) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = item.String()
	}
	return "[" + strings.Join(texts, ", ") + "]"
}
