package bgpls

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/lsa"
)

// The NLRI types.
const (
	nlriNode       = 1
	nlriLink       = 2
	nlriIPv4Prefix = 3
	nlriIPv6Prefix = 4
	nlriSRv6SID    = 6
)

const protocolOSPFv3 = 6

// The TLV types of IANA's registry "BGP-LS NLRI and Attribute TLVs".
const (
	tlvLocalNode          = 256
	tlvRemoteNode         = 257
	tlvLinkIDs            = 258
	tlvIPv4Interface      = 259
	tlvIPv4Neighbor       = 260
	tlvIPv6Interface      = 261
	tlvIPv6Neighbor       = 262
	tlvRouteType          = 264
	tlvReachability       = 265
	tlvNodeMSD            = 266
	tlvLinkMSD            = 267
	tlvASN                = 512
	tlvAreaID             = 514
	tlvRouterID           = 515
	tlvSRv6SID            = 518
	tlvNodeFlags          = 1024
	tlvNodeName           = 1026
	tlvLocalTEAddr        = 1029
	tlvRemoteTEAddr       = 1031
	tlvSRGB               = 1034
	tlvAlgorithms         = 1035
	tlvSRLB               = 1036
	tlvSRv6Capabilities   = 1038
	tlvAdminGroup         = 1088
	tlvMaxBandwidth       = 1089
	tlvMaxReservable      = 1090
	tlvUnreserved         = 1091
	tlvTEMetric           = 1092
	tlvIGPMetric          = 1095
	tlvSRLGs              = 1096
	tlvAdjSID             = 1099
	tlvLANAdjSID          = 1100
	tlvEndXSID            = 1106
	tlvLANEndXSID         = 1108
	tlvDelay              = 1114
	tlvDelayRange         = 1115
	tlvDelayVariation     = 1116
	tlvLoss               = 1117
	tlvResidualBandwidth  = 1118
	tlvAvailableBandwidth = 1119
	tlvUtilizedBandwidth  = 1120
	tlvIGPFlags           = 1152
	tlvRouteTag           = 1153
	tlvPrefixMetric       = 1155
	tlvForwardingAddr     = 1156
	tlvPrefixSID          = 1158
	tlvLabel              = 1161
	tlvLocator            = 1162
	tlvPrefixOptions      = 1170
	tlvExtendedAdminGroup = 1173
	tlvEndpointBehavior   = 1250
	tlvSIDStructure       = 1252
)

// maxAttributeLen leaves room in a BGP message for the NLRI and the other path attributes.
const maxAttributeLen = 3500

// tlv has no padding (RFC 9552 §5.1). An NLRI has the same form.
func tlv(kind uint16, parts ...[]byte) []byte {
	value := slices.Concat(parts...)
	return slices.Concat(uint16s(kind, uint16(len(value))), value)
}

func uint16s(values ...uint16) (b []byte) {
	for _, v := range values {
		b = binary.BigEndian.AppendUint16(b, v)
	}
	return b
}

// words takes numbers of 32 bits, bandwidths included.
func words[T ~uint32 | ~float32](values ...T) []byte {
	b, _ := binary.Append(nil, binary.BigEndian, values) // they have a fixed size
	return b
}

// sidValue is a label in three bytes, or an index in four (RFC 9085 §2.1.1).
func sidValue(value uint32, isLabel bool) []byte {
	if isLabel {
		return words(value)[1:]
	}
	return words(value)
}

func bitIf(set bool, bit byte) byte {
	if set {
		return bit
	}
	return 0
}

// An attribute is the TLVs of a BGP-LS Attribute.
type attribute [][]byte

// add leaves out a TLV without a value.
func (a *attribute) add(kind uint16, parts ...[]byte) {
	if value := slices.Concat(parts...); len(value) > 0 {
		*a = append(*a, tlv(kind, value))
	}
}

func (a *attribute) addAddr(kind uint16, addr netip.Addr) { a.add(kind, addr.AsSlice()) }

func (a *attribute) addMSDs(kind uint16, msds []lsa.MSD) {
	var value []byte
	for _, msd := range msds {
		value = append(value, byte(msd.Type), msd.Value)
	}
	a.add(kind, value)
}

func addWord[T ~uint32 | ~float32](a *attribute, kind uint16, value *T) {
	if value != nil {
		a.add(kind, words(*value))
	}
}

// bytes keeps the TLVs that fit, by preference those that were added first, and sorts them by type (§5.1).
func (a attribute) bytes() []byte {
	var kept attribute
	room := maxAttributeLen
	for _, each := range a {
		if len(each) <= room {
			kept = append(kept, each)
			room -= len(each)
		}
	}
	slices.SortStableFunc(kept, func(x, y []byte) int { return cmp.Compare(binary.BigEndian.Uint16(x), binary.BigEndian.Uint16(y)) })
	return slices.Concat(kept...)
}

// add keeps the first attribute of an NLRI.
func (r routes) add(nlri []byte, a attribute) {
	if _, taken := r[string(nlri)]; !taken {
		r[string(nlri)] = a.bytes()
	}
}
