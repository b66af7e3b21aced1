package bgpls

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// The bits of the Node Flag Bits TLV (§5.3.1.1), of the IGP Flags TLV (§5.3.3.1) and of a measurement (RFC 8571 §2).
const (
	nodeExternal = 0x20
	nodeABR      = 0x10
	nodeRouter   = 0x08
	nodeV6       = 0x04

	prefixNoUnicast = 0x40
	prefixLocal     = 0x20
	prefixPropagate = 0x10

	anomalous = 0x80
)

const maxNameLen = 255

func (p *Producer) nlri(kind uint16, descriptors ...[]byte) []byte {
	return tlv(kind, binary.BigEndian.AppendUint64([]byte{protocolOSPFv3}, p.Identifier), slices.Concat(descriptors...))
}

// descriptors are those of a node (§5.2.1.4). What comes from an LSA of AS scope has no area.
func (p *Producer) descriptors(area *lsa.AreaID, routerID []byte) (b []byte) {
	if p.ASN != 0 {
		b = tlv(tlvASN, words(p.ASN))
	}
	if area != nil {
		b = append(b, tlv(tlvAreaID, words(*area))...)
	}
	return append(b, tlv(tlvRouterID, routerID)...)
}

func (p *Producer) router(n node) []byte { return p.descriptors(&n.area, words(n.router)) }

func (p *Producer) pseudonode(s topology.Segment) []byte {
	return p.descriptors(&s.AreaID, words(uint32(s.DR), uint32(s.InterfaceID)))
}

// attributesOf stands in for those of a router that has none, as far as a node's flags need it.
func (p *Producer) attributesOf(n node) topology.RouterAttributes {
	if listed := only[topology.RouterAttributes](p.nodes[n]); listed != nil {
		return listed[0]
	}
	if p.Family == lsa.IPv6Unicast {
		return topology.RouterAttributes{Options: lsa.OptionV6}
	}
	return topology.RouterAttributes{}
}

func (n node) encode(p *Producer, out routes) {
	local := tlv(tlvLocalNode, p.router(n))
	for _, r := range only[topology.Router](p.nodes[n]) {
		out.add(p.nlri(nlriNode, local), nodeAttribute(r, p.attributesOf(n)))
	}
	for _, s := range only[topology.Segment](p.nodes[n]) {
		out.add(p.nlri(nlriNode, tlv(tlvLocalNode, p.pseudonode(s))), nil)
	}
	locators := only[topology.Locator](p.nodes[n])
	slices.SortFunc(locators, func(a, b topology.Locator) int { return a.Prefix.Compare(b.Prefix) })
	for _, l := range locators {
		for _, end := range l.EndSIDs.Get() { // RFC 9514 §6 and §7.1
			var a attribute
			a.add(tlvEndpointBehavior, uint16s(uint16(end.Behavior)), []byte{end.Flags, byte(l.Algorithm)})
			a.add(tlvSIDStructure, structure(end.Structure))
			out.add(p.nlri(nlriSRv6SID, local, tlv(tlvSRv6SID, end.SID.AsSlice())), a)
		}
	}
}

func structure(s lsa.SIDStructure) []byte {
	if s == (lsa.SIDStructure{}) {
		return nil
	}
	return []byte{s.Block, s.Node, s.Function, s.Argument}
}

func nodeAttribute(r topology.Router, more topology.RouterAttributes) (a attribute) {
	flags := bitIf(r.Boundary, nodeExternal) | bitIf(r.Border, nodeABR) | bitIf(r.Transit, nodeRouter) | bitIf(more.Options&lsa.OptionV6 != 0, nodeV6)
	a.add(tlvNodeFlags, []byte{flags})
	a.add(tlvNodeName, []byte(nodeName(r.Hostname)))
	a.addAddr(tlvLocalTEAddr, more.TEAddr)
	sr := more.SR.Get()
	a.add(tlvSRGB, labelBlock(sr.SRGB))
	a.add(tlvSRLB, labelBlock(sr.SRLB))
	var algorithms []byte
	for _, each := range sr.Algorithms {
		algorithms = append(algorithms, byte(each))
	}
	a.add(tlvAlgorithms, algorithms)
	a.addMSDs(tlvNodeMSD, sr.MSDs)
	if sr.SRv6 {
		a.add(tlvSRv6Capabilities, uint16s(sr.SRv6Flags, 0))
	}
	return a
}

// nodeName is printable ASCII (§5.3.1.3), while a hostname from the wire may hold any bytes.
func nodeName(hostname string) string {
	name := strings.Map(func(r rune) rune {
		if r < ' ' || r > '~' {
			return '?'
		}
		return r
	}, hostname)
	return name[:min(len(name), maxNameLen)]
}

// labelBlock is RFC 9085 §2.1.2 and §2.1.4.
func labelBlock(block lsa.LabelBlock) []byte {
	if len(block) == 0 {
		return nil
	}
	b := []byte{0, 0}
	for _, r := range block {
		b = append(b, words(r.Size)[1:]...)
		b = append(b, tlv(tlvLabel, sidValue(uint32(r.First), true))...)
	}
	return b
}

// A halfLink is one direction of a link, or the way from a router onto a segment.
type halfLink struct {
	near    topology.End
	farID   lsa.InterfaceID
	segment *topology.Segment
}

func (n nodePair) halfLinks(elements []topology.Element) (links []halfLink) {
	for _, l := range only[topology.Link](elements) {
		switch {
		case l.Virtual:
		case l.A.RouterID == n.router:
			links = append(links, halfLink{l.A, l.B.InterfaceID, nil})
		default:
			links = append(links, halfLink{l.B, l.A.InterfaceID, nil})
		}
	}
	for _, a := range only[topology.Attachment](elements) {
		links = append(links, halfLink{a.End, a.Segment.InterfaceID, &a.Segment})
	}
	slices.SortFunc(links, func(a, b halfLink) int {
		return cmp.Or(cmp.Compare(a.near.InterfaceID, b.near.InterfaceID), cmp.Compare(a.farID, b.farID))
	})
	return links
}

func (n nodePair) encode(p *Producer, out routes) {
	elements, neighbor := p.links[n.node][n.neighbor], node{n.area, n.neighbor}
	attributes := map[lsa.InterfaceID]topology.LinkAttributes{}
	for _, each := range only[topology.LinkAttributes](elements) {
		attributes[each.InterfaceID] = each
	}
	for _, l := range n.halfLinks(elements) {
		var a attribute
		a.add(tlvIGPMetric, uint16s(l.near.Cost))
		a.addAddr(tlvLocalTEAddr, p.attributesOf(n.node).TEAddr)
		near, far := p.router(n.node), p.router(neighbor)
		if l.segment == nil {
			a.addAddr(tlvRemoteTEAddr, p.attributesOf(neighbor).TEAddr)
		} else { // §5.11
			far = p.pseudonode(*l.segment)
			var back attribute
			back.add(tlvIGPMetric, uint16s(0))
			back.addAddr(tlvRemoteTEAddr, p.attributesOf(n.node).TEAddr)
			out.add(p.nlri(nlriLink, tlv(tlvLocalNode, far), tlv(tlvRemoteNode, near), tlv(tlvLinkIDs, words(l.farID, l.near.InterfaceID))), back)
		}
		more := attributes[l.near.InterfaceID]
		te, ids := more.TE.Get(), words(l.near.InterfaceID, l.farID)
		descriptors := addrDescriptors(te)
		if descriptors == nil {
			descriptors = tlv(tlvLinkIDs, ids)
		} else {
			a.add(tlvLinkIDs, ids)
		}
		a.addTE(te)
		a.addLinkSIDs(more, l.segment != nil)
		out.add(p.nlri(nlriLink, tlv(tlvLocalNode, near), tlv(tlvRemoteNode, far), descriptors), a)
	}
}

// addrDescriptors name a link if both of its ends have an address that is not link-local (§5.2.2).
func addrDescriptors(te lsa.TE) []byte {
	local := slices.IndexFunc(te.LocalAddrs, netip.Addr.IsGlobalUnicast)
	remote := slices.IndexFunc(te.RemoteAddrs, netip.Addr.IsGlobalUnicast)
	if local < 0 || remote < 0 {
		return nil
	}
	near, far := te.LocalAddrs[local], te.RemoteAddrs[remote]
	switch {
	case near.Is4() && far.Is4():
		return slices.Concat(tlv(tlvIPv4Interface, near.AsSlice()), tlv(tlvIPv4Neighbor, far.AsSlice()))
	case near.Is6() && far.Is6():
		return slices.Concat(tlv(tlvIPv6Interface, near.AsSlice()), tlv(tlvIPv6Neighbor, far.AsSlice()))
	}
	return nil
}

func (a *attribute) addTE(te lsa.TE) {
	addWord(a, tlvTEMetric, te.Metric)
	addWord(a, tlvAdminGroup, te.AdminGroup)
	addWord(a, tlvMaxBandwidth, te.MaxBandwidth)
	addWord(a, tlvMaxReservable, te.MaxReservableBandwidth)
	addWord(a, tlvResidualBandwidth, te.ResidualBandwidth)
	addWord(a, tlvAvailableBandwidth, te.AvailableBandwidth)
	addWord(a, tlvUtilizedBandwidth, te.UtilizedBandwidth)
	if te.UnreservedBandwidth != nil {
		a.add(tlvUnreserved, words(te.UnreservedBandwidth[:]...))
	}
	if te.Delay != nil {
		a.add(tlvDelay, delay(*te.Delay, te.DelayAnomalous))
	}
	if r := te.DelayRange; r != nil {
		a.add(tlvDelayRange, delay(r.Min, r.Anomalous), delay(r.Max, false))
	}
	if te.DelayVariation != nil {
		a.add(tlvDelayVariation, delay(*te.DelayVariation, false))
	}
	if te.Loss != nil {
		a.add(tlvLoss, measurement(*te.Loss, te.LossAnomalous))
	}
	a.add(tlvSRLGs, words(te.SRLGs...))
	a.add(tlvExtendedAdminGroup, words(te.ExtendedAdminGroup...))
}

func delay(d time.Duration, isAnomalous bool) []byte {
	return measurement(uint32(d.Microseconds()), isAnomalous)
}

// measurement is 24 bits behind the A-bit.
func measurement(value uint32, isAnomalous bool) []byte {
	b := words(value)
	b[0] = bitIf(isAnomalous, anomalous)
	return b
}

// addLinkSIDs is RFC 9085 §2.2 and RFC 9514 §4. On a segment only the SIDs toward the DR do not name their neighbor.
func (a *attribute) addLinkSIDs(l topology.LinkAttributes, onSegment bool) {
	for _, sid := range l.AdjSIDs.Get() {
		head, value := []byte{byte(sid.Flags), sid.Weight, 0, 0}, sidValue(sid.Value, sid.Flags&lsa.AdjSIDV != 0)
		if onSegment && sid.Neighbor != l.Neighbor {
			a.add(tlvLANAdjSID, head, words(sid.Neighbor), value)
		} else {
			a.add(tlvAdjSID, head, value)
		}
	}
	for _, sid := range l.EndXSIDs.Get() {
		head := append(uint16s(uint16(sid.Behavior)), byte(sid.Flags), byte(sid.Algorithm), sid.Weight, 0)
		var subTLVs attribute
		subTLVs.add(tlvSIDStructure, structure(sid.Structure))
		if onSegment && sid.Neighbor != l.Neighbor {
			a.add(tlvLANEndXSID, head, words(sid.Neighbor), sid.SID.AsSlice(), subTLVs.bytes())
		} else {
			a.add(tlvEndXSID, head, sid.SID.AsSlice(), subTLVs.bytes())
		}
	}
	a.addMSDs(tlvLinkMSD, l.MSDs.Get())
}

func (n prefixName) encode(p *Producer, out routes) {
	elements := p.prefixes[n]
	own := p.router(n.node)
	if n.routeType == spf.External1 || n.routeType == spf.External2 {
		own = p.descriptors(nil, words(n.router))
	}
	var ofLocator attribute
	for _, l := range only[topology.Locator](elements) { // RFC 9514 §5.1
		ofLocator.add(tlvLocator, []byte{byte(l.Options), byte(l.Algorithm), 0, 0}, words(l.Metric))
	}
	sids := only[topology.PrefixSID](elements)
	slices.SortFunc(sids, func(a, b topology.PrefixSID) int { return cmp.Compare(a.SID.Algorithm, b.SID.Algorithm) })

	// Externals that differ only in their forwarding address have one NLRI, which the cheapest gets.
	prefixes := only[topology.Prefix](elements)
	slices.SortFunc(prefixes, func(a, b topology.Prefix) int {
		return cmp.Or(cmp.Compare(a.Metric, b.Metric), a.ForwardingAddr.Compare(b.ForwardingAddr))
	})
	for _, each := range prefixes {
		a := prefixAttribute(each, sids)
		if each.Segment == (topology.Segment{}) {
			out.add(n.nlri(p, own), append(a, ofLocator...))
		} else {
			out.add(n.nlri(p, p.pseudonode(each.Segment)), a)
		}
	}
	if ofLocator != nil {
		out.add(n.nlri(p, own), ofLocator)
	}
}

// nlri relies on [spf.RouteType] having the numbers of §5.2.3.1.
func (n prefixName) nlri(p *Producer, descriptors []byte) []byte {
	kind, bits := uint16(nlriIPv6Prefix), n.prefix.Bits()
	if n.prefix.Addr().Is4() {
		kind = nlriIPv4Prefix
	}
	return p.nlri(kind, tlv(tlvLocalNode, descriptors), tlv(tlvRouteType, []byte{byte(n.routeType)}),
		tlv(tlvReachability, []byte{byte(bits)}, n.prefix.Masked().Addr().AsSlice()[:(bits+7)/8]))
}

func prefixAttribute(p topology.Prefix, sids []topology.PrefixSID) (a attribute) {
	a.add(tlvPrefixMetric, words(p.Metric))
	if p.Options != 0 {
		has := func(bit lsa.PrefixOptions) bool { return p.Options&bit != 0 }
		a.add(tlvIGPFlags, []byte{bitIf(has(lsa.PrefixNU), prefixNoUnicast) | bitIf(has(lsa.PrefixLA), prefixLocal) | bitIf(has(lsa.PrefixP), prefixPropagate)})
		a.add(tlvPrefixOptions, []byte{byte(p.Options)})
	}
	if p.Tag != 0 {
		a.add(tlvRouteTag, words(p.Tag))
	}
	a.addAddr(tlvForwardingAddr, p.ForwardingAddr)
	for _, each := range sids {
		sid := each.SID
		a.add(tlvPrefixSID, []byte{byte(sid.Flags), byte(sid.Algorithm), 0, 0}, sidValue(sid.Value, sid.Flags&lsa.PrefixSIDV != 0))
	}
	return a
}
