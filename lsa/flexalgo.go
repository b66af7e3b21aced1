package lsa

import "fmt"

// A FlexAlgoDefinition is a Flexible Algorithm Definition TLV (RFC 9350 §5.2). The admin groups have the form of
// [TE.ExtendedAdminGroup].
type FlexAlgoDefinition struct {
	Algorithm    Algorithm `json:"algorithm"`
	MetricType   uint8     `json:"metric-type"` // 0 is the IGP metric, 1 the least delay, 2 the TE metric
	CalcType     Algorithm `json:"calc-type"`
	Priority     uint8     `json:"priority"`
	Exclude      []uint32  `json:"exclude,omitempty"`
	IncludeAny   []uint32  `json:"include-any,omitempty"`
	IncludeAll   []uint32  `json:"include-all,omitempty"`
	Flags        []uint32  `json:"flags,omitempty"` // the top bit of the first word is the M-flag
	ExcludeSRLGs []uint32  `json:"exclude-srlgs,omitempty"`
	SubTLVs      []TLV     `json:"sub-tlvs,omitempty"`
}

// lists returns the fields of the sub-TLVs 1 to 5 (RFC 9350 §7).
func (d *FlexAlgoDefinition) lists() [5]*[]uint32 {
	return [...]*[]uint32{&d.Exclude, &d.IncludeAny, &d.IncludeAll, &d.Flags, &d.ExcludeSRLGs}
}

func (d FlexAlgoDefinition) String() string {
	t := textf("algorithm %d metric-type %d calc-type %d priority %d", d.Algorithm, d.MetricType, d.CalcType, d.Priority)
	t.addIf(d.Exclude != nil, "exclude %#x", d.Exclude)
	t.addIf(d.IncludeAny != nil, "include-any %#x", d.IncludeAny)
	t.addIf(d.IncludeAll != nil, "include-all %#x", d.IncludeAll)
	t.addIf(d.Flags != nil, "flags %#x", d.Flags)
	t.addIf(d.ExcludeSRLGs != nil, "exclude-srlgs %d", d.ExcludeSRLGs)
	addList(&t, "sub-tlvs", d.SubTLVs)
	return t.String()
}

func (d *FlexAlgoDefinition) write(w *tlvWriter) {
	tlv := w.open(tlvFlexAlgoDefinition)
	w.bytes(byte(d.Algorithm), d.MetricType, byte(d.CalcType), d.Priority)
	for i, list := range d.lists() {
		w.words(uint16(i+1), *list)
	}
	w.tlvs(d.SubTLVs...)
	w.close(tlv)
}

func (d *FlexAlgoDefinition) read(f field) error {
	if err := f.need("Flexible Algorithm Definition TLV", 4); err != nil {
		return err
	}
	*d = FlexAlgoDefinition{Algorithm: Algorithm(f.value[0]), MetricType: f.value[1], CalcType: Algorithm(f.value[2]), Priority: f.value[3]}
	lists := d.lists()
	return f.each(4, func(sub field) error {
		known := sub.kind >= 1 && int(sub.kind) <= len(lists) && len(sub.value)%4 == 0
		if known && setListOnce(lists[sub.kind-1], words[uint32](sub.value)) {
			return nil
		}
		return sub.keep(&d.SubTLVs)
	})
}

// A FlexAlgoMetric is the metric of a prefix or an ASBR in a Flexible Algorithm (RFC 9350 §9, §10.2).
type FlexAlgoMetric struct {
	Algorithm Algorithm `json:"algorithm"`
	Flags     uint8     `json:"flags"` // for a prefix, 0x80 is the E-bit: a type 2 external metric
	Metric    uint32    `json:"metric"`
}

func (m FlexAlgoMetric) String() string {
	return fmt.Sprintf("algorithm %d metric %d flags %#x", m.Algorithm, m.Metric, m.Flags)
}

func writeFlexAlgoMetrics(w *tlvWriter, kind uint16, list []FlexAlgoMetric) {
	for _, m := range list {
		w.words(kind, []uint32{uint32(m.Algorithm)<<24 | uint32(m.Flags)<<16, m.Metric})
	}
}

func readFlexAlgoMetric(f field, list *[]FlexAlgoMetric) error {
	if err := f.need("Flexible Algorithm metric sub-TLV", 8); err != nil {
		return err
	}
	*list = append(*list, FlexAlgoMetric{Algorithm(f.value[0]), f.value[1], f.uint32(4)})
	return nil
}
