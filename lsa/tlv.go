package lsa

import (
	"bytes"
	"fmt"
	"math"
	"net/netip"
)

const tlvHeadLen = 4

// A TLV is one item of a list of types, lengths and values (RFC 7770 §2.3, RFC 5613 §2.3, RFC 8362 §3). Its padding is
// not part of Value.
type TLV struct {
	Type  uint16 `json:"type"`
	Value []byte `json:"value"`
}

func (t TLV) String() string { return fmt.Sprintf("type %d [% x]", t.Type, t.Value) }

// ParseTLVs reads a list of TLVs, such as the Data of an [Unknown] body or the sub-TLVs at the end of a Value. The
// values are copies. The last may lack its padding. A failure is a [FieldError], whose offset counts from the start of b.
func ParseTLVs(b []byte) ([]TLV, error) {
	return field{value: b}.subTLVs(0, nil)
}

// AppendTLVs appends TLVs to b, each padded to a multiple of four bytes. It fails for a value over 65,535 bytes.
func AppendTLVs(b []byte, tlvs ...TLV) ([]byte, error) {
	for _, t := range tlvs {
		if len(t.Value) > math.MaxUint16 {
			return nil, tooLarge("TLV length", len(b)+2, len(t.Value), math.MaxUint16)
		}
		b = t.appendTo(b)
	}
	return b, nil
}

// appendTo does not check the value's length: one that is too long makes the LSA too long, which is refused.
func (t TLV) appendTo(wire []byte) []byte {
	wire = be.AppendUint32(wire, uint32(t.Type)<<16|uint32(uint16(len(t.Value))))
	return append(append(wire, t.Value...), make([]byte, -len(t.Value)&3)...)
}

// A field is a TLV, or an LSA's body, while it is decoded. Its value shares memory with the LSA.
type field struct {
	kind   uint16
	value  []byte
	offset int // of value, for errors
}

func bodyOf(wire []byte) field { return field{value: wire[HeaderLen:], offset: HeaderLen} }

// need fails if the value is below its minimum length. A longer one is valid (RFC 8362 §5).
func (f field) need(name string, size int) error {
	if len(f.value) >= size {
		return nil
	}
	return &FieldError{Field: name, Offset: f.offset, Err: fmt.Errorf("%w: %d of %d bytes", ErrTruncated, len(f.value), size)}
}

func (f field) missing(name string) error {
	return &FieldError{Field: name, Offset: f.offset, Err: fmt.Errorf("%w: it is required and missing", ErrValue)}
}

func (f field) uint32(at int) uint32 { return be.Uint32(f.value[at:]) }

// each calls visit for the TLVs that follow the first skip bytes of the value.
func (f field) each(skip int, visit func(field) error) error {
	for at := skip; at < len(f.value); {
		rest := field{value: f.value[at:], offset: f.offset + at}
		size := tlvHeadLen
		if len(rest.value) >= size {
			size += int(be.Uint16(rest.value[2:]))
		}
		if err := rest.need("TLV", size); err != nil {
			return err
		}
		if err := visit(field{be.Uint16(rest.value), rest.value[tlvHeadLen:size:size], rest.offset + tlvHeadLen}); err != nil {
			return err
		}
		at += (size + 3) &^ 3
	}
	return nil
}

// keep adds the TLV to those that are encoded again unchanged. It returns nil, so that a visit can end with it.
func (f field) keep(list *[]TLV) error {
	*list = append(*list, TLV{f.kind, bytes.Clone(f.value)})
	return nil
}

// subTLVs appends to list all TLVs that follow the first skip bytes of the value.
func (f field) subTLVs(skip int, list []TLV) ([]TLV, error) {
	if err := f.each(skip, func(sub field) error { return sub.keep(&list) }); err != nil {
		return nil, err
	}
	return list, nil
}

// prefix reads an address prefix of whole 32-bit words (RFC 5340 A.4.1), whose length is the byte at lengthAt.
func (f field) prefix(lengthAt, at int, is4 bool) (p netip.Prefix, next int, err error) {
	bits := int(f.value[lengthAt])
	if bits > 8*addrLen {
		return p, 0, tooLarge("prefix length", f.offset+lengthAt, bits, 8*addrLen)
	}
	next = at + prefixBytes(bits)
	if err := f.need("TLV with a prefix", next); err != nil {
		return p, 0, err
	}
	var addr [addrLen]byte
	copy(addr[:], f.value[at:next])
	p = netip.PrefixFrom(netip.AddrFrom16(addr), bits).Masked()
	if is4 {
		prefixToIPv4(&p)
	}
	return p, next, nil
}

// words reads a list of 32-bit values. An empty list is not nil, so that it is encoded again.
func words[T ~uint32](b []byte) []T {
	list := make([]T, len(b)/4)
	for i := range list {
		list[i] = T(be.Uint32(b[4*i:]))
	}
	return list
}

// A tlvWriter appends nested TLVs, and remembers the first failure.
type tlvWriter struct {
	wire []byte
	err  error
}

// open begins a TLV. The result is for close, which sets its length and pads it.
func (w *tlvWriter) open(kind uint16) (start int) {
	w.uint32(uint32(kind) << 16)
	return len(w.wire)
}

func (w *tlvWriter) close(start int) {
	size := len(w.wire) - start
	be.PutUint16(w.wire[start-2:], uint16(w.limit("TLV length", uint32(size), math.MaxUint16)))
	w.wire = append(w.wire, make([]byte, -size&3)...)
}

func (w *tlvWriter) fail(name, format string, args ...any) {
	if w.err == nil {
		w.err = &FieldError{Field: name, Offset: len(w.wire), Err: fmt.Errorf("%w: %s", ErrValue, fmt.Sprintf(format, args...))}
	}
}

// limit returns value, and fails if it is above most.
func (w *tlvWriter) limit(name string, value, most uint32) uint32 {
	if value > most {
		w.fail(name, "%d, at most %d", value, most)
	}
	return value
}

func (w *tlvWriter) bytes(b ...byte)     { w.wire = append(w.wire, b...) }
func (w *tlvWriter) uint32(value uint32) { w.wire = be.AppendUint32(w.wire, value) }

// uint24 appends a word that holds one byte and a 24-bit field.
func (w *tlvWriter) uint24(top uint8, name string, value uint32) {
	w.uint32(uint32(top)<<24 | w.limit(name, value, max24))
}

func (w *tlvWriter) ipv6(name string, addr netip.Addr) {
	if !addr.Is6() {
		w.fail(name, "%v is no IPv6 address", addr)
	}
	w.wire = appendAddr(w.wire, addr)
}

// prefix appends the address of a prefix, in whole 32-bit words.
func (w *tlvWriter) prefix(p netip.Prefix) {
	if !p.IsValid() {
		w.fail("prefix", "%v is no prefix", p)
		return
	}
	addr := wireAddr(p.Masked().Addr())
	w.bytes(addr[:prefixBytes(p.Bits())]...)
}

// words appends a TLV of 32-bit values, unless the list is nil.
func (w *tlvWriter) words(kind uint16, list []uint32) {
	if list == nil {
		return
	}
	tlv := w.open(kind)
	for _, word := range list {
		w.uint32(word)
	}
	w.close(tlv)
}

func (w *tlvWriter) tlvs(list ...TLV) {
	for _, t := range list {
		tlv := w.open(t.Type)
		w.bytes(t.Value...)
		w.close(tlv)
	}
}

func (w *tlvWriter) result() ([]byte, error) { return w.wire, w.err }
