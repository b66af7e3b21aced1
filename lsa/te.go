package lsa

import (
	"math"
	"net/netip"
	"strconv"
	"time"
)

// Bandwidth is in bytes per second, as on the wire (RFC 3630 §2.5.6).
type Bandwidth float32

// BitsPerSecond converts b to the unit that operators use.
func (b Bandwidth) BitsPerSecond() float64 { return 8 * float64(b) }

func (b Bandwidth) String() string {
	return strconv.FormatFloat(b.BitsPerSecond()/1e6, 'f', -1, 32) + "Mbit/s"
}

// valid is false for a negative or infinite value, and for NaN.
func (b Bandwidth) valid() bool { return b >= 0 && b <= math.MaxFloat32 }

// TE holds the traffic engineering attributes of one direction of a link (RFC 3630 §2.5, RFC 4203 §1.3, RFC 5329 §4,
// RFC 7308, RFC 7471 §4). What is nil is not advertised. Delays are whole microseconds on the wire, and one over
// 16.777215 s is sent as that.
type TE struct {
	LocalAddrs  []netip.Addr `json:"local-addresses,omitempty"`
	RemoteAddrs []netip.Addr `json:"remote-addresses,omitempty"`
	Metric      *uint32      `json:"te-metric,omitempty"`

	MaxBandwidth           *Bandwidth    `json:"max-bandwidth,omitempty"`
	MaxReservableBandwidth *Bandwidth    `json:"max-reservable-bandwidth,omitempty"`
	UnreservedBandwidth    *[8]Bandwidth `json:"unreserved-bandwidth,omitempty"` // by priority
	ResidualBandwidth      *Bandwidth    `json:"residual-bandwidth,omitempty"`
	AvailableBandwidth     *Bandwidth    `json:"available-bandwidth,omitempty"`
	UtilizedBandwidth      *Bandwidth    `json:"utilized-bandwidth,omitempty"`

	AdminGroup         *uint32  `json:"admin-group,omitempty"`          // group 0 is the lowest bit
	ExtendedAdminGroup []uint32 `json:"extended-admin-group,omitempty"` // the first word has groups 0 to 31
	SRLGs              []uint32 `json:"srlgs,omitempty"`

	Delay          *time.Duration `json:"delay-ns,omitempty"`
	DelayAnomalous bool           `json:"delay-anomalous,omitzero"`
	DelayRange     *DelayRange    `json:"delay-range,omitempty"`
	DelayVariation *time.Duration `json:"delay-variation-ns,omitempty"`
	Loss           *uint32        `json:"loss,omitempty"` // 24 bits, in units of 0.000003 %
	LossAnomalous  bool           `json:"loss-anomalous,omitzero"`
}

// A DelayRange is the least and the greatest delay of a link (RFC 7471 §4.2).
type DelayRange struct {
	Min       time.Duration `json:"min-ns"`
	Max       time.Duration `json:"max-ns"`
	Anomalous bool          `json:"anomalous,omitzero"`
}

func (te TE) String() string {
	var t text
	addList(&t, "local", te.LocalAddrs)
	addList(&t, "remote", te.RemoteAddrs)
	addOptional(&t, "te-metric", te.Metric)
	addOptional(&t, "max-bandwidth", te.MaxBandwidth)
	addOptional(&t, "max-reservable", te.MaxReservableBandwidth)
	addOptional(&t, "unreserved", te.UnreservedBandwidth)
	addOptional(&t, "residual", te.ResidualBandwidth)
	addOptional(&t, "available", te.AvailableBandwidth)
	addOptional(&t, "utilized", te.UtilizedBandwidth)
	if te.AdminGroup != nil {
		t.add(textf("admin-group %#x", *te.AdminGroup).String())
	}
	t.addIf(te.ExtendedAdminGroup != nil, "extended-admin-group %#x", te.ExtendedAdminGroup)
	t.addIf(te.SRLGs != nil, "srlgs %d", te.SRLGs)
	addOptional(&t, "delay", te.Delay)
	t.addIf(te.DelayAnomalous, "(anomalous)")
	if r := te.DelayRange; r != nil {
		t.add(textf("min-delay %v max-delay %v", r.Min, r.Max).String())
		t.addIf(r.Anomalous, "(anomalous)")
	}
	addOptional(&t, "delay-variation", te.DelayVariation)
	if te.Loss != nil {
		t.add(textf("loss %.6f%%", float64(*te.Loss)*0.000003).String())
	}
	t.addIf(te.LossAnomalous, "(anomalous)")
	return t.String()
}

// A teAttribute is a field of [TE]. Its value has one format, but its type differs with the TLV that holds it.
type teAttribute uint8

const (
	teLocalAddrs teAttribute = iota
	teRemoteAddrs
	teMetric
	teMaxBandwidth
	teMaxReservable
	teUnreserved
	teResidual
	teAvailable
	teUtilized
	teAdminGroup
	teExtendedAdminGroup
	teSRLGs
	teDelay
	teDelayRange
	teDelayVariation
	teLoss
)

var teFormats = [...]struct {
	name   string
	minLen int
}{
	teLocalAddrs:         {"Local Interface IPv6 Address sub-TLV", addrLen},
	teRemoteAddrs:        {"Remote Interface IPv6 Address sub-TLV", addrLen},
	teMetric:             {"TE Metric sub-TLV", 4},
	teMaxBandwidth:       {"Maximum Bandwidth sub-TLV", 4},
	teMaxReservable:      {"Maximum Reservable Bandwidth sub-TLV", 4},
	teUnreserved:         {"Unreserved Bandwidth sub-TLV", 32},
	teResidual:           {"Residual Bandwidth sub-TLV", 4},
	teAvailable:          {"Available Bandwidth sub-TLV", 4},
	teUtilized:           {"Utilized Bandwidth sub-TLV", 4},
	teAdminGroup:         {"Administrative Group sub-TLV", 4},
	teExtendedAdminGroup: {"Extended Administrative Group sub-TLV", 0},
	teSRLGs:              {"SRLG sub-TLV", 0},
	teDelay:              {"Link Delay sub-TLV", 4},
	teDelayRange:         {"Min/Max Link Delay sub-TLV", 8},
	teDelayVariation:     {"Delay Variation sub-TLV", 4},
	teLoss:               {"Link Loss sub-TLV", 4},
}

// A teCode is the sub-TLV type of an attribute.
type teCode struct {
	kind      uint16
	attribute teAttribute
}

// The attributes that each TLV can hold, in the order in which they are encoded.
var (
	teLinkCodes = []teCode{
		{19, teLocalAddrs}, {20, teRemoteAddrs}, {5, teMetric}, {6, teMaxBandwidth}, {7, teMaxReservable}, {8, teUnreserved},
		{9, teAdminGroup}, {16, teSRLGs}, {26, teExtendedAdminGroup}, {27, teDelay}, {28, teDelayRange},
		{29, teDelayVariation}, {30, teLoss}, {31, teResidual}, {32, teAvailable}, {33, teUtilized},
	}
	applicationCodes = []teCode{
		{12, teSRLGs}, {13, teDelay}, {14, teDelayRange}, {15, teDelayVariation}, {16, teLoss}, {17, teResidual},
		{18, teAvailable}, {19, teUtilized}, {20, teAdminGroup}, {21, teExtendedAdminGroup}, {22, teMetric},
	}
	routerLinkCodes = []teCode{{23, teMaxBandwidth}, {24, teLocalAddrs}, {25, teRemoteAddrs}}
)

const anomalousBit = 0x80

// read takes one sub-TLV. It leaves to ignored an unknown one, a repeated one (RFC 5329 §4) and a bandwidth that is no
// number.
func (te *TE) read(sub field, codes []teCode, ignored *[]TLV) error {
	for _, code := range codes {
		if code.kind != sub.kind {
			continue
		}
		format := teFormats[code.attribute]
		if err := sub.need(format.name, format.minLen); err != nil {
			return err
		}
		if te.set(code.attribute, sub.value) {
			return nil
		}
	}
	return sub.keep(ignored)
}

// bandwidth returns the field of an attribute that is a single bandwidth.
func (te *TE) bandwidth(attribute teAttribute) **Bandwidth {
	switch attribute {
	case teMaxBandwidth:
		return &te.MaxBandwidth
	case teMaxReservable:
		return &te.MaxReservableBandwidth
	case teResidual:
		return &te.ResidualBandwidth
	case teAvailable:
		return &te.AvailableBandwidth
	}
	return &te.UtilizedBandwidth
}

func (te *TE) set(attribute teAttribute, b []byte) (taken bool) {
	switch attribute {
	case teLocalAddrs:
		return setListOnce(&te.LocalAddrs, parseAddrs(b))
	case teRemoteAddrs:
		return setListOnce(&te.RemoteAddrs, parseAddrs(b))
	case teMetric:
		return setOnce(&te.Metric, be.Uint32(b))
	case teMaxBandwidth, teMaxReservable, teResidual, teAvailable, teUtilized:
		return parseBandwidth(b).valid() && setOnce(te.bandwidth(attribute), parseBandwidth(b))
	case teUnreserved:
		var byPriority [8]Bandwidth
		for i := range byPriority {
			byPriority[i] = parseBandwidth(b[4*i:])
			if !byPriority[i].valid() {
				return false
			}
		}
		return setOnce(&te.UnreservedBandwidth, byPriority)
	case teAdminGroup:
		return setOnce(&te.AdminGroup, be.Uint32(b))
	case teExtendedAdminGroup:
		return setListOnce(&te.ExtendedAdminGroup, words[uint32](b))
	case teSRLGs:
		return setListOnce(&te.SRLGs, words[uint32](b))
	case teDelay:
		taken = setOnce(&te.Delay, parseDelay(b))
		if taken {
			te.DelayAnomalous = b[0]&anomalousBit != 0
		}
	case teDelayRange:
		return setOnce(&te.DelayRange, DelayRange{parseDelay(b), parseDelay(b[4:]), b[0]&anomalousBit != 0})
	case teDelayVariation:
		return setOnce(&te.DelayVariation, parseDelay(b))
	case teLoss:
		taken = setOnce(&te.Loss, uint24(b))
		if taken {
			te.LossAnomalous = b[0]&anomalousBit != 0
		}
	}
	return taken
}

func setOnce[T any](field **T, value T) bool {
	if *field != nil {
		return false
	}
	*field = new(value)
	return true
}

func setListOnce[T any](field *[]T, value []T) bool {
	if *field != nil {
		return false
	}
	*field = value
	return true
}

func parseBandwidth(b []byte) Bandwidth { return Bandwidth(math.Float32frombits(be.Uint32(b))) }

func parseDelay(b []byte) time.Duration { return time.Duration(uint24(b)) * time.Microsecond }

func parseAddrs(b []byte) (addrs []netip.Addr) {
	for ; len(b) >= addrLen; b = b[addrLen:] {
		addrs = append(addrs, parseAddr(b))
	}
	return addrs
}

func (te *TE) write(w *tlvWriter, codes []teCode) {
	for _, code := range codes {
		w.words(code.kind, te.words(w, code.attribute))
	}
}

// words returns the value of an attribute, or nil if it is not advertised. It tells w of one that cannot be encoded.
func (te *TE) words(w *tlvWriter, attribute teAttribute) []uint32 {
	name := teFormats[attribute].name
	switch attribute {
	case teLocalAddrs:
		return addrWords(w, name, te.LocalAddrs)
	case teRemoteAddrs:
		return addrWords(w, name, te.RemoteAddrs)
	case teMetric:
		return optionalWord(te.Metric)
	case teMaxBandwidth, teMaxReservable, teResidual, teAvailable, teUtilized:
		if b := *te.bandwidth(attribute); b != nil {
			return bandwidthWords(w, name, *b)
		}
	case teUnreserved:
		if te.UnreservedBandwidth != nil {
			return bandwidthWords(w, name, te.UnreservedBandwidth[:]...)
		}
	case teAdminGroup:
		return optionalWord(te.AdminGroup)
	case teExtendedAdminGroup:
		return te.ExtendedAdminGroup
	case teSRLGs:
		return te.SRLGs
	case teDelay:
		if te.Delay != nil {
			return []uint32{anomalousWord(te.DelayAnomalous) | delayWord(*te.Delay)}
		}
	case teDelayRange:
		if r := te.DelayRange; r != nil {
			return []uint32{anomalousWord(r.Anomalous) | delayWord(r.Min), delayWord(r.Max)}
		}
	case teDelayVariation:
		if te.DelayVariation != nil {
			return []uint32{delayWord(*te.DelayVariation)}
		}
	case teLoss:
		if te.Loss != nil {
			return []uint32{anomalousWord(te.LossAnomalous) | w.limit(name, *te.Loss, max24)}
		}
	}
	return nil
}

func optionalWord(word *uint32) []uint32 {
	if word == nil {
		return nil
	}
	return []uint32{*word}
}

func addrWords(w *tlvWriter, name string, addrs []netip.Addr) (list []uint32) {
	for _, addr := range addrs {
		if !addr.Is6() {
			w.fail(name, "%v is no IPv6 address", addr)
		}
		list = append(list, words[uint32](addr.AsSlice())...)
	}
	return list
}

func bandwidthWords(w *tlvWriter, name string, values ...Bandwidth) (list []uint32) {
	for _, b := range values {
		if !b.valid() {
			w.fail(name, "%g is no bandwidth", float32(b))
		}
		list = append(list, math.Float32bits(float32(b)))
	}
	return list
}

func anomalousWord(anomalous bool) uint32 {
	if anomalous {
		return anomalousBit << 24
	}
	return 0
}

func delayWord(d time.Duration) uint32 { return uint32(min(max(d.Microseconds(), 0), max24)) }
