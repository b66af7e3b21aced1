package lsa

import "fmt"

// A Label is an MPLS label: 20 bits.
type Label uint32

// The labels with a meaning of their own (RFC 3032 §2.1), and the range of the others.
const (
	LabelIPv4ExplicitNull Label = 0
	LabelIPv6ExplicitNull Label = 2
	MinLabel              Label = 16
	MaxLabel              Label = 1<<20 - 1
)

// An Algorithm says how the path of a SID is calculated (RFC 8665 §3.1). From 128 on it is a Flexible Algorithm.
type Algorithm uint8

// The algorithms that follow the shortest path by IGP metric.
const (
	AlgorithmSPF       Algorithm = 0
	AlgorithmStrictSPF Algorithm = 1
)

// MarshalJSON writes a number, also in a slice, which would otherwise be taken for bytes.
func (a Algorithm) MarshalJSON() ([]byte, error) { return fmt.Append(nil, uint8(a)), nil }

// A PrefixSID is a Prefix-SID sub-TLV (RFC 8666 §6).
type PrefixSID struct {
	Flags     PrefixSIDFlags `json:"flags"`
	Algorithm Algorithm      `json:"algorithm"`
	Value     uint32         `json:"value"` // an index into the SRGB, or with [PrefixSIDV] a label
}

// PrefixSIDFlags are the flags of a [PrefixSID].
type PrefixSIDFlags uint8

// The bits of [PrefixSIDFlags]. V and L are valid only together.
const (
	PrefixSIDL  PrefixSIDFlags = 1 << 2 // of local significance
	PrefixSIDV  PrefixSIDFlags = 1 << 3 // a label, not an index
	PrefixSIDE  PrefixSIDFlags = 1 << 4 // with NP: the penultimate hop sends Explicit NULL
	PrefixSIDM  PrefixSIDFlags = 1 << 5 // from a mapping server
	PrefixSIDNP PrefixSIDFlags = 1 << 6 // no penultimate hop popping
)

func (f PrefixSIDFlags) String() string { return bitNames(f, "", "", "L", "V", "E", "M", "NP") }

func (s PrefixSID) String() string {
	return fmt.Sprintf("%s algorithm %d flags %v", sidString(s.Value, s.Flags&PrefixSIDV != 0), s.Algorithm, s.Flags)
}

func (s PrefixSID) write(w *tlvWriter) {
	tlv := w.open(subPrefixSID)
	w.bytes(byte(s.Flags), byte(s.Algorithm), 0, 0)
	w.sid(s.Value, s.Flags&PrefixSIDV != 0)
	w.close(tlv)
}

func (a *PrefixAttributes) readPrefixSID(f field) error {
	if err := f.need("Prefix-SID sub-TLV", 7); err != nil {
		return err
	}
	flags := PrefixSIDFlags(f.value[0])
	value, ok := parseSID(f.value[4:], flags&PrefixSIDV != 0)
	if !ok {
		return f.keep(&a.SubTLVs)
	}
	a.SIDs = append(a.SIDs, PrefixSID{flags, Algorithm(f.value[1]), value})
	return nil
}

// An AdjSID is an Adj-SID sub-TLV, or with a Neighbor a LAN Adj-SID sub-TLV (RFC 8666 §7).
type AdjSID struct {
	Flags  AdjSIDFlags `json:"flags"`
	Weight uint8       `json:"weight"`
	// Neighbor is a router on a transit network. Zero stands for the link's own neighbor, which there is the DR.
	Neighbor RouterID `json:"neighbor-router-id,omitzero"`
	Value    uint32   `json:"value"` // with [AdjSIDV] a label, else an index into the SRGB
}

// AdjSIDFlags are the flags of an [AdjSID].
type AdjSIDFlags uint8

// The bits of [AdjSIDFlags]. V and L are valid only together.
const (
	AdjSIDP AdjSIDFlags = 1 << 3 // persistent across restarts
	AdjSIDG AdjSIDFlags = 1 << 4 // stands for a group of adjacencies
	AdjSIDL AdjSIDFlags = 1 << 5 // of local significance
	AdjSIDV AdjSIDFlags = 1 << 6 // a label, not an index
	AdjSIDB AdjSIDFlags = 1 << 7 // eligible for protection
)

func (f AdjSIDFlags) String() string { return bitNames(f, "", "", "", "P", "G", "L", "V", "B") }

func (s AdjSID) String() string {
	t := text{sidString(s.Value, s.Flags&AdjSIDV != 0)}
	t.addIf(s.Neighbor != 0, "to %v", s.Neighbor)
	return fmt.Sprintf("%v weight %d flags %v", t, s.Weight, s.Flags)
}

func (s AdjSID) write(w *tlvWriter) {
	kind := uint16(subAdjSID)
	if s.Neighbor != 0 {
		kind = subLANAdjSID
	}
	tlv := w.open(kind)
	w.bytes(byte(s.Flags), s.Weight, 0, 0)
	if s.Neighbor != 0 {
		w.uint32(uint32(s.Neighbor))
	}
	w.sid(s.Value, s.Flags&AdjSIDV != 0)
	w.close(tlv)
}

func (l *LinkAttributes) readAdjSID(f field) error {
	lan := f.kind == subLANAdjSID
	name, sidAt := "Adj-SID sub-TLV", 4
	if lan {
		name, sidAt = "LAN Adj-SID sub-TLV", 8
	}
	if err := f.need(name, sidAt+3); err != nil {
		return err
	}
	sid := AdjSID{Flags: AdjSIDFlags(f.value[0]), Weight: f.value[1]}
	if lan {
		sid.Neighbor = RouterID(f.uint32(4))
	}
	value, ok := parseSID(f.value[sidAt:], sid.Flags&AdjSIDV != 0)
	if !ok || lan && sid.Neighbor == 0 {
		return f.keep(&l.SubTLVs)
	}
	sid.Value = value
	l.AdjSIDs = append(l.AdjSIDs, sid)
	return nil
}

// parseSID reads a label of three bytes or an index of four. If the length contradicts the V-flag, it does not guess.
func parseSID(b []byte, isLabel bool) (value uint32, ok bool) {
	switch {
	case isLabel && len(b) == 3:
		return (uint32(b[0])<<16 | uint32(be.Uint16(b[1:]))) & uint32(MaxLabel), true
	case !isLabel && len(b) >= 4:
		return be.Uint32(b), true
	}
	return 0, false
}

func (w *tlvWriter) sid(value uint32, isLabel bool) {
	if !isLabel {
		w.uint32(value)
		return
	}
	w.limit("label", value, uint32(MaxLabel))
	w.bytes(byte(value>>16), byte(value>>8), byte(value))
}

func sidString(value uint32, isLabel bool) string {
	if isLabel {
		return fmt.Sprintf("label %d", value)
	}
	return fmt.Sprintf("index %d", value)
}

// An MSD is a Maximum SID Depth of a router or a link (RFC 8476).
type MSD struct {
	Type  MSDType `json:"type"`
	Value uint8   `json:"value"`
}

// An MSDType says what an [MSD] limits.
type MSDType uint8

// The MSD types of RFC 8491 §5 and RFC 9513 §4.
const (
	MSDBaseMPLS        MSDType = 1 // labels that can be imposed
	MSDMaxSegmentsLeft MSDType = 41
	MSDMaxEndPop       MSDType = 42
	MSDMaxHEncaps      MSDType = 44
	MSDMaxEndD         MSDType = 45
)

func (m MSD) String() string { return fmt.Sprintf("type %d depth %d", m.Type, m.Value) }

func writeMSDs(w *tlvWriter, kind uint16, list []MSD) {
	if len(list) == 0 {
		return
	}
	tlv := w.open(kind)
	for _, m := range list {
		w.bytes(byte(m.Type), m.Value)
	}
	w.close(tlv)
}

// readMSDs takes the first TLV and ignores the rest (RFC 8476 §2, §3).
func readMSDs(f field, list *[]MSD, ignored *[]TLV) error {
	if err := f.need("MSD TLV", 2); err != nil {
		return err
	}
	if *list != nil {
		return f.keep(ignored)
	}
	for b := f.value; len(b) >= 2; b = b[2:] {
		*list = append(*list, MSD{MSDType(b[0]), b[1]})
	}
	return nil
}
