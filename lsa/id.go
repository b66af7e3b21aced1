package lsa

import (
	"fmt"
	"net/netip"
	"strconv"
)

// A RouterID names a router. Its text form is a dotted quad. Zero is no router.
type RouterID uint32

// An AreaID names an area. Its text form is a dotted quad. Zero is the backbone.
type AreaID uint32

// An ID is a Link State ID: it tells apart one router's LSAs of one type. Its text form is a dotted quad.
type ID uint32

// An InterfaceID tells apart one router's interfaces (RFC 5340 §4.1.2).
type InterfaceID uint32

// ParseRouterID reads a dotted quad or a decimal integer.
func ParseRouterID(s string) (RouterID, error) { return parseQuad[RouterID](s) }

// ParseAreaID reads a dotted quad or a decimal integer.
func ParseAreaID(s string) (AreaID, error) { return parseQuad[AreaID](s) }

func (id RouterID) String() string { return quad(id).String() }
func (id AreaID) String() string   { return quad(id).String() }
func (id ID) String() string       { return quad(id).String() }

// MarshalText writes a dotted quad.
func (id RouterID) MarshalText() ([]byte, error) { return quad(id).MarshalText() }

// MarshalText writes a dotted quad.
func (id AreaID) MarshalText() ([]byte, error) { return quad(id).MarshalText() }

// MarshalText writes a dotted quad.
func (id ID) MarshalText() ([]byte, error) { return quad(id).MarshalText() }

// UnmarshalText reads a dotted quad or a decimal integer.
func (id *RouterID) UnmarshalText(text []byte) error { return unmarshalQuad(id, text) }

// UnmarshalText reads a dotted quad or a decimal integer.
func (id *AreaID) UnmarshalText(text []byte) error { return unmarshalQuad(id, text) }

// UnmarshalText reads a dotted quad or a decimal integer.
func (id *ID) UnmarshalText(text []byte) error { return unmarshalQuad(id, text) }

func quad[T ~uint32](id T) netip.Addr {
	return netip.AddrFrom4([4]byte{byte(id >> 24), byte(id >> 16), byte(id >> 8), byte(id)})
}

func parseQuad[T ~uint32](s string) (T, error) {
	if n, err := strconv.ParseUint(s, 10, 32); err == nil {
		return T(n), nil
	}
	if addr, err := netip.ParseAddr(s); err == nil && addr.Is4() {
		return T(be.Uint32(addr.AsSlice())), nil
	}
	return 0, fmt.Errorf("%w: %q is neither a dotted quad nor a 32-bit integer", ErrValue, s)
}

func unmarshalQuad[T ~uint32](id *T, text []byte) error {
	parsed, err := parseQuad[T](string(text))
	if err == nil {
		*id = parsed
	}
	return err
}
