package ospfv3

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/ratelog"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
)

// A Problem is something that cannot work as the router or its host is set up. It is logged as a warning when it begins,
// and is in each [InstanceSnapshot] while it lasts.
type Problem struct {
	Kind      ProblemKind `json:"kind"`
	Interface string      `json:"interface,omitzero"` // empty if it concerns the whole instance
	// Cause and Remedy are for people to read, and their wording may change.
	Cause  string `json:"cause"`
	Remedy string `json:"remedy"`
}

// A ProblemKind names a [Problem] for programs. More kinds may be added.
type ProblemKind string

// The kinds of problem.
const (
	ProblemKeyGap           ProblemKind = "key-gap"           // a time to come in which no key is valid for sending
	ProblemLinkPrefixes     ProblemKind = "link-prefixes"     // more than a Link-LSA holds
	ProblemOverLimits       ProblemKind = "over-limits"       // our own LSAs take the LSDB past its [Limits]
	ProblemIgnoredExternals ProblemKind = "ignored-externals" // FRR takes none from a router whose R-bit is clear

	ProblemBFD               ProblemKind = "bfd"            // its port is taken, or the transport has no UDP sockets
	ProblemForwardingOff     ProblemKind = "forwarding-off" // the router offers transit, and its host does not forward
	ProblemReversePathFilter ProblemKind = "rp-filter"      // it is on for an IPv4 link without an address
	ProblemSharedAddress     ProblemKind = "shared-address" // a neighbor has every IPv4 address that a link could borrow

	ProblemInstanceID  ProblemKind = "instance-id"  // the only routers on a link have another
	ProblemNetworkType ProblemKind = "network-type" // one end of a link elects a DR, and the other does not
	ProblemMTU         ProblemKind = "mtu"          // a neighbor refuses our DD packets, since its MTU is smaller

	ProblemSIDConflict ProblemKind = "sid-conflict" // prefixes share an index, or one has several (RFC 8660 §2.5)
	ProblemSRLBFull    ProblemKind = "srlb-full"    // a neighbor has no Adj-SID
)

// A problemKey names a problem of an instance, or of one of its interfaces.
type problemKey struct {
	on   *instance.Interface // nil for the whole instance
	kind ProblemKind
}

type datedProblem struct {
	cause, remedy string
	until         time.Time // zero if it lasts until it is cleared

	// A mismatch with a neighbor is only suspected until its packets have shown it for some time.
	neighbor       RouterID
	suspectedSince time.Time
}

func (p datedProblem) holds(now time.Time) bool { return p.suspectedSince.IsZero() && !p.over(now) }

func (p datedProblem) over(now time.Time) bool { return !p.until.IsZero() && !now.Before(p.until) }

func (key problemKey) interfaceName() string {
	if key.on == nil {
		return ""
	}
	return key.on.Name
}

func (in *instanceSlot) currentProblems(now time.Time) (current []Problem) {
	for key, p := range in.problems {
		if p.holds(now) {
			current = append(current, Problem{Kind: key.kind, Interface: key.interfaceName(), Cause: p.cause, Remedy: p.remedy})
		}
	}
	slices.SortFunc(current, func(a, b Problem) int {
		return cmp.Or(cmp.Compare(a.Interface, b.Interface), cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Cause, b.Cause))
	})
	return current
}

// setProblem notes a problem while it is present, and logs it when it begins.
func (in *instanceSlot) setProblem(key problemKey, present bool, p datedProblem) {
	if !present {
		delete(in.problems, key)
		return
	}
	r := in.router
	before, known := in.problems[key]
	in.problems[key] = p
	if known && before.holds(r.now) || !p.holds(r.now) {
		return
	}
	attrs := []slog.Attr{slog.Any("instance", in.key)}
	if key.on != nil {
		attrs = append(attrs, slog.String("interface", key.on.Name))
	}
	attrs = append(attrs, slog.String("cause", p.cause), slog.String("remedy", p.remedy))
	topic := ratelog.Key{Link: key.interfaceName(), Topic: fmt.Sprint(key.kind, in.key)}
	r.limitedLog.Log(r.now, topic, slog.LevelWarn, "problem: "+string(key.kind), attrs...)
}

// checkProblems comes after each step.
func (in *instanceSlot) checkProblems() {
	in.setProblem(problemKey{kind: ProblemOverLimits}, in.OverLimits(), datedProblem{
		cause:  "with our own announcements, summaries and translations the LSDB is larger than its limits",
		remedy: "announce less, condense prefixes into ranges, or raise the limits",
	})
	in.setProblem(problemKey{kind: ProblemIgnoredExternals}, in.config.settings.Mode.NoTransit && in.HasExternals(), datedProblem{
		cause:  "FRR takes no external route from a router whose R-bit is clear, as that of a speaker is",
		remedy: "set last-resort for a speaker, and max-metric in place of no-transit for a stub router",
	})
	in.checkSIDs()
	if !in.RebuildWaits() && (in.hostChanged || in.BorrowingChanged()) {
		in.hostChanged = false
		in.checkForwarding()
		for _, i := range in.Interfaces() {
			in.checkUnnumbered(i)
		}
	}
}

// checkForwarding finds a host that drops the traffic which the router's LSAs attract. That takes two links.
func (in *instanceSlot) checkForwarding() {
	var up int
	var dropsOn string
	for _, i := range in.Interfaces() {
		l := in.router.linkOf[i]
		if l == nil || i.State() == iface.StateDown || i.State() == iface.StateLoopback {
			continue
		}
		up++
		drops := in.key.Family == IPv6Unicast && l.state.NoIPv6Forwarding || in.key.Family == IPv4Unicast && l.state.NoIPv4Forwarding
		if drops && i.Speaks() {
			dropsOn = cmp.Or(dropsOn, i.Name)
		}
	}
	sysctl := "net.ipv6.conf.all.forwarding"
	if in.key.Family.Is4() {
		sysctl = "net.ipv4.conf.all.forwarding"
	}
	offersTransit := in.config.role == Forwarder && !in.config.settings.Mode.NoTransit && up > 1
	in.setProblem(problemKey{kind: ProblemForwardingOff}, offersTransit && dropsOn != "", datedProblem{
		cause:  fmt.Sprintf("the router offers transit, but %s forwarding is off for packets that arrive on %q", versionOf(in.key.Family), dropsOn),
		remedy: fmt.Sprintf("set %s=1, or give a host that is not to forward the role of a speaker", sysctl),
	})
}

// checkUnnumbered finds what keeps IPv4 traffic from crossing a link that has no IPv4 address.
func (in *instanceSlot) checkUnnumbered(i *instance.Interface) {
	unnumbered := in.key.Family == IPv4Unicast && in.config.role != Listener && i.Borrows()
	in.setProblem(problemKey{i, ProblemReversePathFilter}, unnumbered && in.router.linkOf[i].state.ReversePathFilter, datedProblem{
		cause:  "rp_filter is on, and on a link without an IPv4 address even its loose mode drops packets whose way back is by another link",
		remedy: "set rp_filter to 0 for both all and this interface, or give the link an IPv4 address",
	})
	in.setProblem(problemKey{i, ProblemSharedAddress}, unnumbered && i.BorrowsSharedAddr(), datedProblem{
		cause:  "the link has no IPv4 address, and a neighbor has each of our loopback addresses too, so it cannot use any as a next hop",
		remedy: "give the link or a loopback an IPv4 address that only this router has",
	})
}

// suspect notes a mismatch that a neighbor's packet shows. It becomes a problem once the packets have shown it for minTime,
// and ends when they stop.
func (in *instanceSlot) suspect(key problemKey, minTime time.Duration, p datedProblem) {
	now, config := in.router.now, key.on.Config()
	p.until = now.Add(max(config.DeadInterval, 2*config.RetransmitInterval))
	p.suspectedSince = now
	if before, known := in.problems[key]; known && !before.over(now) {
		p.suspectedSince = before.suspectedSince
	}
	if now.Sub(p.suspectedSince) >= minTime {
		p.suspectedSince = time.Time{}
	}
	in.setProblem(key, true, p)
}

// checkInstanceID looks at a packet that no interface on the link is for. Other instances may well share a link (RFC 5340
// §2.4), so that is a problem only for an interface which has no neighbor.
func (in *instanceSlot) checkInstanceID(i *instance.Interface, pkt *packet.Packet) {
	hello, isHello := pkt.Body.(*packet.Hello)
	if !isHello || !i.Speaks() || i.HasNeighbors() || pkt.RouterID == in.config.routerID {
		return
	}
	in.suspect(problemKey{i, ProblemInstanceID}, max(hello.HelloInterval, i.Config().HelloInterval), datedProblem{
		cause:  fmt.Sprintf("there is no neighbor, and %v sends Hellos with Instance ID %d where ours is %d", pkt.RouterID, pkt.InstanceID, i.Config().InstanceID),
		remedy: "set the same instance-id and address family at both ends",
	})
}

// checkMismatches looks at a packet that was accepted, for what the protocol itself does not report.
func (in *instanceSlot) checkMismatches(i *instance.Interface, pkt *packet.Packet) {
	switch body := pkt.Body.(type) {
	case *packet.Hello:
		in.checkNetworkType(i, i.Neighbor(pkt.RouterID), body)
	case *packet.Description:
		in.checkMTU(i, i.Neighbor(pkt.RouterID), body)
	}
}

// checkNetworkType compares the types by the DR field, since a Hello states no type. Two such routers become Full, but each
// describes the link in its own way, and no route crosses it (RFC 2328 §16.1 step 2b).
func (in *instanceSlot) checkNetworkType(i *instance.Interface, n *neighbor.Neighbor, hello *packet.Hello) {
	key, ours := problemKey{i, ProblemNetworkType}, i.Config().Type
	if n == nil || i.IsVirtual() {
		return
	}
	weElect, theyElect := ours == Broadcast || ours == NonBroadcast || ours == Hybrid, hello.DR != 0 || hello.Backup != 0
	p := datedProblem{neighbor: n.Info().RouterID, remedy: "set the same interface type at both ends"}
	switch {
	case !weElect && theyElect:
		p.cause = fmt.Sprintf("our type is %v, but %v elects a DR, so no route crosses the link", ours, p.neighbor)
	case weElect && !theyElect && n.State() == neighbor.Full && !n.Helped():
		p.cause = fmt.Sprintf("our type is %v, but %v elects no DR, so no route crosses the link", ours, p.neighbor)
		if in.router.linkOf[i].state.PointToPoint {
			p.remedy = "set type to point-to-point or auto: the system marks this link as point-to-point, and BIRD follows that"
		}
	default:
		if in.problems[key].neighbor == p.neighbor {
			delete(in.problems, key)
		}
		return
	}
	in.suspect(key, i.Config().HelloInterval, p)
}

// checkMTU finds a neighbor that refuses our DD packets in silence (RFC 2328 §10.6). It then repeats its first one.
func (in *instanceSlot) checkMTU(i *instance.Interface, n *neighbor.Neighbor, dd *packet.Description) {
	ours := i.Link().MTU
	if in.key.Family.Is4() {
		ours = cmp.Or(i.Link().IPv4MTU, ours)
	}
	smaller := dd.MTU != 0 && int(dd.MTU) < min(ours, math.MaxUint16)
	if n == nil || !smaller || dd.Flags&packet.FlagInit == 0 || n.State() < neighbor.ExStart || n.State() == neighbor.Full {
		return
	}
	in.suspect(problemKey{i, ProblemMTU}, i.Config().RetransmitInterval*3/2, datedProblem{
		neighbor: n.Info().RouterID,
		cause:    fmt.Sprintf("%v does not answer our DD packets, and its MTU is %d where ours is %d", n.Info().RouterID, dd.MTU, ours),
		remedy:   "set the same MTU at both ends",
	})
}

// clearMismatches ends the problems that a neighbor's change of state disproves.
func (in *instanceSlot) clearMismatches(i *instance.Interface, id RouterID, t neighbor.Transition) {
	delete(in.problems, problemKey{i, ProblemInstanceID})
	if key := (problemKey{i, ProblemMTU}); t.To == neighbor.Full && in.problems[key].neighbor == id {
		delete(in.problems, key)
	}
}

// PrefixesLeftOut implements [instance.Host].
func (in *instanceSlot) PrefixesLeftOut(i *instance.Interface, count int) {
	in.setProblem(problemKey{i, ProblemLinkPrefixes}, count > 0, datedProblem{
		cause:  fmt.Sprintf("%d prefixes are left out of the Link-LSA, which is at its size limit, so another DR does not advertise them", count),
		remedy: "move addresses to a loopback or a passive interface",
	})
}

func (in *instanceSlot) checkKeyGap(i *instance.Interface) {
	from, until, found := i.Keys.NextGap(in.router.now)
	in.setProblem(problemKey{i, ProblemKeyGap}, found, datedProblem{
		until:  until,
		cause:  fmt.Sprintf("there is a gap between the keys from %s to %s, in which the interface sends nothing", from.Format(time.RFC3339), until.Format(time.RFC3339)),
		remedy: "let each key's send-from be no later than the send-until of the key before (RFC 7166 §3)",
	})
}
