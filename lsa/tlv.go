package lsa

import "fmt"

const tlvHeadLen = 4

// A TLV is one item of a list of types, lengths and values (RFC 7770 §2.3, RFC 5613 §2.3). Its padding is not part of
// Value.
type TLV struct {
	Type  uint16 `json:"type"`
	Value []byte `json:"value"`
}

func (t TLV) String() string { return fmt.Sprintf("type %d [% x]", t.Type, t.Value) }

// appendTo does not check the value's length: one that is too long makes the LSA too long, which is refused.
func (t TLV) appendTo(wire []byte) []byte {
	wire = be.AppendUint32(wire, uint32(t.Type)<<16|uint32(uint16(len(t.Value))))
	return append(append(wire, t.Value...), make([]byte, -len(t.Value)&3)...)
}

// eachTLV calls f for the items of an LSA's body. Their values share memory with it.
func eachTLV(wire []byte, f func(TLV)) error {
	for offset := HeaderLen; offset < len(wire); {
		size := tlvHeadLen
		if len(wire)-offset >= size {
			size += int(be.Uint16(wire[offset+2:]))
		}
		if len(wire)-offset < size {
			return truncated("TLV", wire, offset, size)
		}
		f(TLV{Type: be.Uint16(wire[offset:]), Value: wire[offset+tlvHeadLen : offset+size : offset+size]})
		offset += (size + 3) &^ 3
	}
	return nil
}
