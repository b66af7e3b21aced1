package lsa

import (
	"cmp"
	"fmt"
	"slices"
)

// The TLVs of Router Information that [SRCapabilities] holds.
const (
	tlvAlgorithms         = 8
	tlvSRGB               = 9
	tlvNodeMSD            = 12
	tlvSRLB               = 14
	tlvFlexAlgoDefinition = 16
	tlvSRv6Capabilities   = 20
)

// The SID/Label sub-TLV of a range has type 1 (RFC 8665 §2.1). Some send the 7 that RFC 8666 §3.1 gives it in another
// registry.
const (
	subFirstLabel         = 1
	subFirstLabelExtended = 7
)

// SRCapabilities are what Router Information says of Segment Routing (RFC 8665 §3, RFC 8476 §2, RFC 9350 §5.2,
// RFC 9513 §2). [RouterInformation.SR] reads them and [SRCapabilities.TLVs] writes them.
type SRCapabilities struct {
	// Algorithms is empty for a router that is not capable of Segment Routing.
	Algorithms  []Algorithm          `json:"algorithms,omitempty"`
	SRGB        LabelBlock           `json:"srgb,omitempty"`
	SRLB        LabelBlock           `json:"srlb,omitempty"`
	MSDs        []MSD                `json:"msds,omitempty"`
	Definitions []FlexAlgoDefinition `json:"flex-algo-definitions,omitempty"`
	SRv6        bool                 `json:"srv6,omitzero"`
	SRv6Flags   uint16               `json:"srv6-flags,omitzero"` // 0x4000 is the O-flag
}

// A LabelRange is Size labels in a row.
type LabelRange struct {
	First Label  `json:"first"`
	Size  uint32 `json:"size"`
}

func (r LabelRange) String() string { return fmt.Sprintf("first %d size %d", r.First, r.Size) }

// A LabelBlock is an SRGB or an SRLB: ranges, in the order in which an index counts through them.
type LabelBlock []LabelRange

// Valid reports whether the ranges hold only unreserved labels, at least one each, and do not overlap. A block that is
// not valid must be ignored as a whole (RFC 8660 §2.3).
func (b LabelBlock) Valid() bool {
	free := uint64(MinLabel)
	for _, r := range slices.SortedFunc(slices.Values(b), func(x, y LabelRange) int { return cmp.Compare(x.First, y.First) }) {
		if uint64(r.First) < free || r.Size == 0 {
			return false
		}
		free = uint64(r.First) + uint64(r.Size)
	}
	return free <= uint64(MaxLabel)+1
}

// Label maps an index to a label of a valid block. It fails for an index beyond the block (RFC 8660 §2.4).
func (b LabelBlock) Label(index uint32) (_ Label, ok bool) {
	for _, r := range b {
		if index < r.Size {
			return r.First + Label(index), true
		}
		index -= r.Size
	}
	return 0, false
}

func (c SRCapabilities) String() string {
	var t text
	t.addIf(len(c.Algorithms) > 0, "algorithms %d", c.Algorithms)
	addList(&t, "srgb", c.SRGB)
	addList(&t, "srlb", c.SRLB)
	addList(&t, "msds", c.MSDs)
	addList(&t, "flex-algos", c.Definitions)
	t.addIf(c.SRv6, "srv6 flags %#x", c.SRv6Flags)
	return t.String()
}

// TLVs encodes c, for [RouterInformation.Others].
func (c SRCapabilities) TLVs() ([]TLV, error) {
	var w tlvWriter
	if len(c.Algorithms) > 0 {
		tlv := w.open(tlvAlgorithms)
		for _, algorithm := range c.Algorithms {
			w.bytes(byte(algorithm))
		}
		w.close(tlv)
	}
	c.SRGB.write(&w, tlvSRGB)
	writeMSDs(&w, tlvNodeMSD, c.MSDs)
	c.SRLB.write(&w, tlvSRLB)
	for _, definition := range c.Definitions {
		definition.write(&w)
	}
	if c.SRv6 {
		w.words(tlvSRv6Capabilities, []uint32{uint32(c.SRv6Flags) << 16})
	}
	if w.err != nil {
		return nil, w.err
	}
	return ParseTLVs(w.wire)
}

// SR decodes the TLVs of Segment Routing, which stay in r.Others. If one is malformed it returns nothing but a
// [FieldError], whose offset counts from the start of that TLV's value.
func (r *RouterInformation) SR() (SRCapabilities, error) {
	var c SRCapabilities
	for _, t := range r.Others {
		if err := c.read(field{kind: t.Type, value: t.Value}); err != nil {
			return SRCapabilities{}, err
		}
	}
	return c, nil
}

// read takes the first of a TLV that should come once.
func (c *SRCapabilities) read(f field) error {
	switch {
	case f.kind == tlvAlgorithms && c.Algorithms == nil:
		for _, algorithm := range f.value {
			c.Algorithms = append(c.Algorithms, Algorithm(algorithm))
		}
		return f.need("SR-Algorithm TLV", 1)
	case f.kind == tlvSRGB:
		return c.SRGB.read(f, "SID/Label Range TLV")
	case f.kind == tlvSRLB:
		return c.SRLB.read(f, "SR Local Block TLV")
	case f.kind == tlvNodeMSD && c.MSDs == nil:
		return readMSDs(f, &c.MSDs, nil)
	case f.kind == tlvFlexAlgoDefinition:
		c.Definitions = append(c.Definitions, FlexAlgoDefinition{})
		return c.Definitions[len(c.Definitions)-1].read(f)
	case f.kind == tlvSRv6Capabilities && !c.SRv6:
		if err := f.need("SRv6 Capabilities TLV", 4); err != nil {
			return err
		}
		c.SRv6 = true
		c.SRv6Flags = be.Uint16(f.value)
	}
	return nil
}

func (b LabelBlock) write(w *tlvWriter, kind uint16) {
	for _, r := range b {
		tlv := w.open(kind)
		w.uint32(w.limit("range size", r.Size, max24) << 8)
		sub := w.open(subFirstLabel)
		w.sid(uint32(r.First), true)
		w.close(sub)
		w.close(tlv)
	}
}

// read adds the range of one TLV, unless that has several first labels (RFC 8665 §3.2, §3.3).
func (b *LabelBlock) read(f field, name string) error {
	if err := f.need(name, 4); err != nil {
		return err
	}
	var firsts []Label
	err := f.each(4, func(sub field) error {
		if sub.kind != subFirstLabel && sub.kind != subFirstLabelExtended {
			return nil
		}
		first, _ := parseSID(sub.value, len(sub.value) == 3)
		firsts = append(firsts, Label(first))
		return sub.need("SID/Label sub-TLV", 3)
	})
	switch {
	case err != nil:
		return err
	case len(firsts) == 0:
		return f.missing("SID/Label sub-TLV")
	case len(firsts) == 1:
		*b = append(*b, LabelRange{First: firsts[0], Size: f.uint32(0) >> 8})
	}
	return nil
}
