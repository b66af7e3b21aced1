package ether

import (
	"context"
	"encoding/binary"
	"maps"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/internal/timer"
)

// This file is the listener's part of Multicast Listener Discovery (RFC 3810 §6 and §8.2), from which a snooping switch
// learns which groups to pass to a port. Every group is wanted from all sources.

const (
	robustness                = 2                 // §9.1: how often a change is reported
	unsolicitedReportInterval = time.Second       // §9.11
	olderQuerierTimeout       = 260 * time.Second // §9.12

	// The lengths after the ICMPv6 header.
	queryLenV1 = 20
	queryLenV2 = 24

	reportOverhead = ipv6HeaderLen + 16 // with the Router Alert option and the report's header
	recordLen      = 20

	optionPad1        = 0
	optionPadN        = 1
	optionRouterAlert = 5 // RFC 2711
)

func allMLDv2Routers() netip.Addr { return netip.AddrFrom16([16]byte{0xff, 2, 15: 0x16}) }

// A listener is the MLD state of a link.
type listener struct {
	groups   map[netip.Addr]bool // that we listen to
	changed  map[netip.Addr]int  // how often each join or leave is still to be reported
	queried  map[netip.Addr]bool
	changeAt time.Time
	answerAt time.Time
	v1Until  time.Time // an MLDv1 querier is present
}

func newListener() listener {
	return listener{changed: map[netip.Addr]int{}, queried: map[netip.Addr]bool{}}
}

// groupsToReport are the joined groups and the solicited-node groups of the link's addresses, but never all-nodes (§6).
func (l *link) groupsToReport() map[netip.Addr]bool {
	groups := map[netip.Addr]bool{}
	for group, joined := range l.groups {
		if joined && group.Is6() && group.IsMulticast() && !group.IsInterfaceLocalMulticast() && group != netip.IPv6LinkLocalAllNodes() {
			groups[group] = true
		}
	}
	for _, p := range l.Addrs {
		if p.Addr().Is6() {
			groups[solicitedNode(p.Addr())] = true
		}
	}
	return groups
}

// updateListener is §6.1. It leaves the sending to serveMLD, since the caller of SetLink may hold a lock that output takes.
func (t *Transport) updateListener(l *link) {
	if !l.canSend() {
		return
	}
	before := l.mld.groups
	l.mld.groups = l.groupsToReport()
	for _, groups := range [...]map[netip.Addr]bool{before, l.mld.groups} {
		for group := range groups {
			if t.reportsChanges && before[group] != l.mld.groups[group] {
				l.mld.changed[group] = robustness
				l.mld.changeAt = time.Now()
				mailbox.Signal(t.mldDue)
			}
		}
	}
}

// startReporting comes with a running router's first Join. All groups of all links then count as newly joined.
func (t *Transport) startReporting() {
	t.reportsChanges = true
	for _, l := range t.links {
		l.mld.groups = nil
		t.updateListener(l)
	}
}

func (t *Transport) stopReporting() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.served = false
	t.reportsChanges = false
}

// hasRouterAlert looks through the options of a Hop-by-Hop Options header.
func hasRouterAlert(options []byte) bool {
	for len(options) >= 2 && options[0] != optionRouterAlert {
		length := 2 + int(options[1])
		if options[0] == optionPad1 {
			length = 1
		}
		options = options[min(length, len(options)):]
	}
	return len(options) >= 2
}

// receiveQuery is §6.2. A query for some sources of a group is answered for all of them, and answers that are pending
// together go out with the earliest.
func (t *Transport) receiveQuery(a receivedFrame, icmp layers.ICMPv6) frameResult {
	query := icmp.Payload
	isV1 := len(query) == queryLenV1 // §8.1
	if !isV1 && len(query) < queryLenV2 || !isLinkLocal(a.src) || a.hopLimit != 1 || !a.routerAlert || !checksumOK(a, icmp) {
		return ignored
	}
	m := &a.link.mld
	if isV1 {
		m.v1Until = t.now.Add(olderQuerierTimeout)
	}
	switch group := netip.AddrFrom16([16]byte(query[4:])); {
	case group.IsUnspecified():
		maps.Copy(m.queried, m.groups)
	case m.groups[group]:
		m.queried[group] = true
	default:
		return shared
	}
	m.answerAt = timer.Earliest(m.answerAt, t.now.Add(rand.N(maxResponseDelay(binary.BigEndian.Uint16(query), isV1)+1)))
	mailbox.Signal(t.mldDue)
	return shared
}

// maxResponseDelay is §5.1.3. That of gopacket takes milliseconds for nanoseconds.
func maxResponseDelay(code uint16, isV1 bool) time.Duration {
	if isV1 || code < 0x8000 {
		return time.Duration(code) * time.Millisecond
	}
	return time.Duration(code&0xfff|0x1000) << (code>>12&7 + 3) * time.Millisecond
}

// serveMLD sends the reports as they fall due, until ctx ends.
func (t *Transport) serveMLD(ctx context.Context) {
	defer t.stopReporting()
	for {
		var next time.Time
		_ = t.locked(func() { // a failed report is counted, and the querier asks again
			for _, l := range t.links {
				t.sendReports(l)
				next = timer.Earliest(next, timer.Earliest(l.mld.changeAt, l.mld.answerAt))
			}
		})
		var due <-chan time.Time
		if !next.IsZero() {
			due = time.After(time.Until(next))
		}
		select {
		case <-ctx.Done():
			return
		case <-t.mldDue:
		case <-due:
		}
	}
}

func (t *Transport) sendReports(l *link) {
	m := &l.mld
	if timer.Due(t.now, m.changeAt) {
		t.report(l, slices.Collect(maps.Keys(m.changed)), layers.MLDv2MulticastAddressRecordTypeChangeToExcludeMode)
		for group := range m.changed {
			m.changed[group]--
		}
		maps.DeleteFunc(m.changed, func(_ netip.Addr, left int) bool { return left == 0 })
		m.changeAt = time.Time{}
		if len(m.changed) > 0 {
			m.changeAt = t.now.Add(1 + rand.N(unsolicitedReportInterval))
		}
	}
	if timer.Due(t.now, m.answerAt) {
		maps.DeleteFunc(m.queried, func(group netip.Addr, _ bool) bool { return !m.groups[group] })
		t.report(l, slices.Collect(maps.Keys(m.queried)), layers.MLDv2MulticastAddressRecordTypeModeIsExcluded)
		clear(m.queried)
		m.answerAt = time.Time{}
	}
}

// report gives each group that we listen to a record of that type, and says of any other that we have left it.
func (t *Transport) report(l *link, groups []netip.Addr, listening layers.MLDv2MulticastAddressRecordType) {
	slices.SortFunc(groups, netip.Addr.Compare)
	if t.now.Before(l.mld.v1Until) {
		for _, group := range groups {
			t.reportV1(l, group)
		}
		return
	}
	for some := range slices.Chunk(groups, (l.MTU-reportOverhead)/recordLen) { // §5.2.15
		message := &layers.MLDv2MulticastListenerReportMessage{}
		for _, group := range some {
			record := layers.MLDv2MulticastAddressRecord{RecordType: listening, MulticastAddress: group.AsSlice()}
			if !l.mld.groups[group] {
				record.RecordType = layers.MLDv2MulticastAddressRecordTypeChangeToIncludeMode
			}
			message.MulticastAddressRecords = append(message.MulticastAddressRecords, record)
		}
		t.emitMLD(l, allMLDv2Routers(), layers.ICMPv6TypeMLDv2MulticastListenerReportMessageV2, message)
	}
}

// reportV1 is RFC 2710 §4. No other listener's report suppresses ours, since a snooping switch needs one from each port.
func (t *Transport) reportV1(l *link, group netip.Addr) {
	message := gopacket.Payload(append(make([]byte, 4), group.AsSlice()...))
	if l.mld.groups[group] {
		t.emitMLD(l, group, layers.ICMPv6TypeMLDv1MulticastListenerReportMessage, message)
	} else {
		t.emitMLD(l, netip.IPv6LinkLocalAllRouters(), layers.ICMPv6TypeMLDv1MulticastListenerDoneMessage, message)
	}
}

// emitMLD sends from the link-local address, with a hop limit of 1 and the Router Alert option (§5).
func (t *Transport) emitMLD(l *link, dst netip.Addr, kind uint8, message gopacket.SerializableLayer) {
	ip := ipv6Header(l.addr(isLinkLocal), dst, layers.IPProtocolIPv6HopByHop, 1)
	options := gopacket.Payload{byte(layers.IPProtocolICMPv6), 0, optionRouterAlert, 2, 0, 0, optionPadN, 0}
	t.emit(l, groupMAC(dst), layers.EthernetTypeIPv6, ip, options, icmpHeader(ip, kind), message)
}
