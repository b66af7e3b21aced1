package ospfv3

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/flood"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/transport"
)

// Counters count from the router's start. A key that is missing stands for zero.
type Counters struct {
	Received   map[packet.Type]uint64 `json:"received"` // and accepted
	Sent       map[packet.Type]uint64 `json:"sent"`
	Dropped    map[DropReason]uint64  `json:"dropped"`
	SendErrors uint64                 `json:"send-errors"`
	SinkErrors uint64                 `json:"sink-errors"`
	// LostLogRecords were dropped under [Router.Run] while the log handler was 4,096 behind.
	LostLogRecords uint64 `json:"lost-log-records"`
}

func newCounters() Counters {
	return Counters{Received: map[packet.Type]uint64{}, Sent: map[packet.Type]uint64{}, Dropped: map[DropReason]uint64{}}
}

func (c Counters) clone() Counters {
	c.Received, c.Sent, c.Dropped = maps.Clone(c.Received), maps.Clone(c.Sent), maps.Clone(c.Dropped)
	return c
}

// A DropReason says why a packet, or one LSA of an update, was not accepted.
type DropReason string

// Reasons that point to a fault. They are logged as warnings.
const (
	DropTruncated        DropReason = "truncated"
	DropOversized        DropReason = "oversized"
	DropMalformed        DropReason = "malformed"
	DropVersion          DropReason = "version"
	DropType             DropReason = "type"
	DropChecksum         DropReason = "checksum"
	DropSource           DropReason = "source"    // not link-local
	DropRouterID         DropReason = "router-id" // zero, or ours
	DropArea             DropReason = "area"
	DropHelloInterval    DropReason = "hello-interval"
	DropDeadInterval     DropReason = "dead-interval"
	DropOptions          DropReason = "options" // another type of area
	DropFamily           DropReason = "family"  // no AF-bit
	DropTooManyNeighbors DropReason = "too-many-neighbors"
	DropMTU              DropReason = "mtu"
	DropSequence         DropReason = "sequence"    // the event SeqNumberMismatch
	DropBadRequest       DropReason = "bad-request" // the event BadLSReq
	DropLSAChecksum      DropReason = "lsa-checksum"
	DropLSAMalformed     DropReason = "lsa-malformed"
	DropLSAScope         DropReason = "lsa-scope"
	DropAuthMissing      DropReason = "auth-missing"    // no trailer
	DropAuthUnexpected   DropReason = "auth-unexpected" // a trailer in place of a checksum, and we have no keys
	DropAuthKeyID        DropReason = "auth-key-id"     // unknown, or not valid now
	DropAuthKey          DropReason = "auth-key"        // a wrong digest
	DropAuthAltered      DropReason = "auth-altered"    // a wrong digest with a key that has worked for that neighbor
	DropAuthReplay       DropReason = "auth-replay"
)

// Reasons that arise in normal operation, or have a log line of their own. They are logged at debug level.
const (
	DropInactive        DropReason = "inactive" // the link has no interface that is up and not passive
	DropInstance        DropReason = "instance"
	DropDestination     DropReason = "destination"
	DropOwnPacket       DropReason = "own-packet"
	DropUnknownNeighbor DropReason = "unknown-neighbor"
	DropNeighborState   DropReason = "neighbor-state"
	DropLSATooSoon      DropReason = "lsa-too-soon" // MinLSArrival
	DropDatabaseFull    DropReason = "database-full"
)

func (d DropReason) level() slog.Level {
	switch d {
	case DropInactive, DropInstance, DropDestination, DropOwnPacket, DropUnknownNeighbor, DropNeighborState, DropLSATooSoon, DropDatabaseFull:
		return slog.LevelDebug
	default:
		return slog.LevelWarn
	}
}

type dropCause struct {
	err    error
	reason DropReason
}

var packetCauses = [...]dropCause{
	{lsa.ErrTruncated, DropTruncated},
	{lsa.ErrChecksum, DropChecksum},
	{packet.ErrVersion, DropVersion},
	{packet.ErrType, DropType},
	{iface.ErrInactive, DropInactive},
	{iface.ErrDestination, DropDestination},
	{iface.ErrSource, DropSource},
	{iface.ErrOwnPacket, DropOwnPacket},
	{iface.ErrRouterID, DropRouterID},
	{iface.ErrArea, DropArea},
	{iface.ErrHelloInterval, DropHelloInterval},
	{iface.ErrDeadInterval, DropDeadInterval},
	{iface.ErrOptions, DropOptions},
	{iface.ErrFamily, DropFamily},
	{iface.ErrUnknownNeighbor, DropUnknownNeighbor},
	{iface.ErrTooManyNeighbors, DropTooManyNeighbors},
	{neighbor.ErrMTU, DropMTU},
	{neighbor.ErrState, DropNeighborState},
	{neighbor.ErrSequence, DropSequence},
	{flood.ErrBadRequest, DropBadRequest},
}

var lsaCauses = [...]dropCause{
	{lsa.ErrChecksum, DropLSAChecksum},
	{flood.ErrScope, DropLSAScope},
	{flood.ErrTooSoon, DropLSATooSoon},
	{flood.ErrFull, DropDatabaseFull},
}

func packetDropReason(err error) DropReason { return classify(err, packetCauses[:], DropMalformed) }
func lsaDropReason(err error) DropReason    { return classify(err, lsaCauses[:], DropLSAMalformed) }

func classify(err error, causes []dropCause, otherwise DropReason) DropReason {
	if err == nil {
		return ""
	}
	for _, c := range causes {
		if errors.Is(err, c.err) {
			return c.reason
		}
	}
	return otherwise
}

// drop counts a packet or an LSA, and logs it at a limited rate. l is nil for a link that the router does not use.
func (r *Router) drop(l *link, raw *transport.Packet, reason DropReason, err error) {
	r.counters.Dropped[reason]++
	if !r.log.Enabled(context.Background(), reason.level()) {
		return
	}
	key := complaintKey{topic: string(reason)}
	if l != nil {
		key.link = l.name
	}
	r.complain(key, reason.level(), "dropped", slog.String("reason", string(reason)),
		slog.String("interface", raw.Link), slog.Any("source", raw.Src), slog.Any("error", err))
}

func (r *Router) sendFailed(err error) {
	r.counters.SendErrors++
	r.complain(complaintKey{topic: "send"}, slog.LevelWarn, "cannot send", slog.Any("error", err))
}

// complaintGap is the least time between two log lines on one topic and link.
const complaintGap = 10 * time.Second

type complaintKey struct{ link, topic string }

type complaint struct {
	quietUntil time.Time
	suppressed int
}

func (r *Router) complain(key complaintKey, level slog.Level, message string, attrs ...slog.Attr) {
	c := r.complaints[key]
	if c == nil {
		maps.DeleteFunc(r.complaints, func(key complaintKey, _ *complaint) bool { return key.link != "" && r.links[key.link] == nil })
		c = &complaint{}
		r.complaints[key] = c
	}
	if r.now.Before(c.quietUntil) {
		c.suppressed++
		return
	}
	if c.suppressed > 0 {
		attrs = append(attrs, slog.Int("suppressed", c.suppressed))
	}
	*c = complaint{quietUntil: r.now.Add(complaintGap)}
	r.log.LogAttrs(context.Background(), level, message, attrs...)
}
