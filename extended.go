package ospfv3

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/enum"
	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// An ExtendedMode says how an instance uses the extended LSAs of RFC 8362. It can change while the router runs.
//
// A network moves from legacy to extended LSAs without losing a route if all routers are taken to [ExtendedBoth], then all
// to [ExtendedPreferred], and then all to [ExtendedFull], one at a time or together. The way back is the same in reverse.
type ExtendedMode uint8

// The modes. In all but the first, the extended LS types are the router's own, and not for a [CustomLSA].
const (
	ExtendedOff       ExtendedMode = iota // legacy LSAs only
	ExtendedSparse                        // routes come from legacy LSAs, and extended ones carry only SIDs (§6.2)
	ExtendedBoth                          // every LSA is originated in both formats, and routes come from the legacy ones
	ExtendedPreferred                     // every LSA is originated in both formats, and routes come from the extended ones
	ExtendedFull                          // extended LSAs only (§6.1)
)

// String returns "off", "sparse", "both", "preferred" or "full".
func (m ExtendedMode) String() string {
	if m > ExtendedFull {
		return fmt.Sprintf("ExtendedMode(%d)", uint8(m))
	}
	return [...]string{"off", "sparse", "both", "preferred", "full"}[m]
}

// MarshalText writes what [ExtendedMode.String] returns.
func (m ExtendedMode) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText reads what [ExtendedMode.MarshalText] writes.
func (m *ExtendedMode) UnmarshalText(text []byte) error {
	return enum.Parse(m, text, ExtendedOff, ExtendedFull)
}

// setExtensions comes after the areas and the announcements.
func (c *instanceConfig) setExtensions(in Instance) *ConfigError {
	switch addr := in.TERouterAddress; {
	case in.ExtendedLSAs > ExtendedFull:
		return configErrorf("extended-lsa", "unknown: %v", in.ExtendedLSAs)
	case addr.IsValid() && !isGlobalIPv6(addr):
		return configErrorf("te-router-address", "%q is no global IPv6 address (RFC 5329 §3)", addr)
	}
	c.settings.Extended = ownlsa.ExtendedMode(in.ExtendedLSAs)
	c.settings.TEAddr = in.TERouterAddress
	if err := c.setSegmentRouting(in); err != nil {
		return err
	}
	return cmp.Or(c.setFastReroute(in.FastReroute), c.setInformation(in.RouterInformation))
}

// setFastReroute comes after Segment Routing.
func (c *instanceConfig) setFastReroute(f FastReroute) *ConfigError {
	switch sr := &c.settings.SR; {
	case f.Method > spf.TILFA:
		return configErrorf("fast-reroute.method", "unknown: %v", f.Method)
	case f.Method == spf.TILFA && !sr.MPLS() && !sr.SRv6():
		return configErrorf("fast-reroute.method", "%v needs Segment Routing, over MPLS or SRv6; %v needs none", spf.TILFA, spf.LFA)
	}
	c.settings.FastReroute = spf.FastReroute{Method: f.Method, ProtectNode: f.ProtectNode, AvoidSRLGs: f.AvoidSRLGs}
	return nil
}

func isGlobalIPv6(a netip.Addr) bool {
	return a.Is6() && !a.Is4In6() && a.IsGlobalUnicast() && a.Zone() == ""
}

func (c *instanceConfig) setInformation(tlvs []lsa.TLV) *ConfigError {
	const capabilitiesType, hostnameType = 1, 7 // RFC 7770 §2.4, RFC 5642 §3.1
	const room, tlvOverhead = 60_000, 8
	size := 0
	for n, tlv := range tlvs {
		isOurs := slices.ContainsFunc(c.settings.SR.TLVs, func(own lsa.TLV) bool { return own.Type == tlv.Type })
		if isOurs || tlv.Type == 0 || tlv.Type == capabilitiesType || tlv.Type == hostnameType {
			return configErrorf("type", "%d is the router's own, or reserved", tlv.Type).within("router-information", n)
		}
		size += tlvOverhead + len(tlv.Value)
		c.settings.Information = append(c.settings.Information, lsa.TLV{Type: tlv.Type, Value: slices.Clone(tlv.Value)})
	}
	if size > room {
		return configErrorf("router-information", "the TLVs take more than %d bytes", room)
	}
	return nil
}

// resolveTE returns the attributes as other routers will read them, in new memory.
func resolveTE(te *lsa.TE) (*lsa.TE, *ConfigError) {
	if te == nil {
		return nil, nil
	}
	l, err := lsa.New(lsa.Header{}, &lsa.IntraAreaTE{Links: []lsa.TELink{{Type: lsa.LinkPointToPoint, TE: *te}}})
	if err != nil {
		return nil, configErrorf("te", "%w", err)
	}
	if l.Len() > maxCustomData {
		return nil, configErrorf("te", "the attributes take more than %d bytes", maxCustomData)
	}
	body, err := l.ExtendedBody()
	if err != nil {
		return nil, configErrorf("te", "%w", err)
	}
	return &body.(*lsa.IntraAreaTE).Links[0].TE, nil
}
