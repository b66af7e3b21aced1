package ospfv3

import (
	"encoding/json"
	"fmt"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/internal/jsonout"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

const eventVersion = 1

// An eventJSON is any event. Each kind uses some of the fields.
type eventJSON struct {
	jsonout.Envelope
	Time time.Time `json:"time,omitzero"`
	*InstanceKey
	Direction   string          `json:"direction,omitzero"`
	Interface   string          `json:"interface,omitzero"`
	InterfaceID lsa.InterfaceID `json:"interface-id,omitzero"`
	AreaID      *AreaID         `json:"area-id,omitzero"`
	RouterID    RouterID        `json:"router-id,omitzero"`
	Addr        netip.Addr      `json:"address,omitzero"`
	From        string          `json:"from,omitzero"`
	To          string          `json:"to,omitzero"`
	Event       string          `json:"event,omitzero"`
	Watch       *bool           `json:"watch,omitzero"`
	Reachable   *bool           `json:"reachable,omitzero"`
	Flushed     bool            `json:"flushed,omitzero"`
	LSA         *lsa.LSA        `json:"lsa,omitzero"`
	Prefix      netip.Prefix    `json:"prefix,omitzero"`
	Withdrawn   bool            `json:"withdrawn,omitzero"`
	Route       *Route          `json:"route,omitzero"`
	Src         netip.Addr      `json:"source,omitzero"`
	Dst         netip.Addr      `json:"destination,omitzero"`
	HopLimit    *uint8          `json:"hop-limit,omitzero"`
	Raw         []byte          `json:"raw,omitzero"`
	Count       uint64          `json:"count,omitzero"`
}

// MarshalEvent returns an event as {"kind": ..., "version": 1, "time": ..., ...}. Kinds and keys may be added within a version.
//
// The kinds are "interface", "neighbor", "neighbor-watch", "foreign-lsa" for an [LSAEvent], "duplicate-router-id", "lsa" for an
// [LSDBEvent], "route" and "packet", and with no time "resync" and "missed".
func MarshalEvent(event Event) ([]byte, error) {
	var kind string
	var object eventJSON
	switch e := event.(type) {
	case InterfaceEvent:
		kind = "interface"
		object = eventJSON{
			Time: e.Time, InstanceKey: &e.Instance, Interface: e.Interface, AreaID: &e.AreaID,
			From: e.From.String(), To: e.To.String(), Event: e.Event.String(),
		}
	case NeighborEvent:
		kind = "neighbor"
		object = eventJSON{
			Time: e.Time, InstanceKey: &e.Instance, Interface: e.Interface, AreaID: &e.AreaID, RouterID: e.RouterID, Addr: e.Addr,
			From: e.From.String(), To: e.To.String(), Event: e.Event.String(),
		}
	case NeighborWatchEvent:
		kind = "neighbor-watch"
		object = eventJSON{Time: e.Time, InstanceKey: &e.Instance, Interface: e.Interface, AreaID: &e.AreaID, RouterID: e.RouterID, Addr: e.Addr, Watch: &e.Watch}
	case LSAEvent:
		kind = "foreign-lsa"
		object = lsaEventJSON(e.Time, &e.Instance, e.Domain, e.LSA)
		object.Reachable = &e.Reachable
	case DuplicateIDEvent:
		kind = "duplicate-router-id"
		object = eventJSON{Time: e.Time, InstanceKey: &e.Instance}
	case LSDBEvent:
		kind = "lsa"
		object = lsaEventJSON(e.Time, &e.Instance, e.Domain, e.LSA)
	case RouteEvent:
		kind = "route"
		object = eventJSON{Time: e.Time, InstanceKey: &e.Instance, Prefix: e.Route.Prefix, Withdrawn: e.Withdrawn}
		if !e.Withdrawn {
			e.Route.NextHops = append([]NextHop{}, e.Route.NextHops...) // never null
			object.Route = &e.Route
		}
	case PacketEvent:
		kind = "packet"
		p := e.Packet
		object = eventJSON{Time: e.Time, Direction: "received", Interface: p.Link, Src: p.Src, Dst: p.Dst, HopLimit: &p.HopLimit, Raw: p.Data}
		if e.Sent {
			object.Direction = "sent"
		}
	case ResyncEvent:
		kind = "resync"
	case MissedEvent:
		kind = "missed"
		object.Count = e.Count
	default:
		return nil, fmt.Errorf("ospfv3: %T is no event of a router", event)
	}
	object.Envelope = jsonout.Envelope{Kind: kind, Version: eventVersion}
	return json.Marshal(object)
}

func lsaEventJSON(at time.Time, key *InstanceKey, d lsdb.Domain, l lsa.LSA) eventJSON {
	return eventJSON{Time: at, InstanceKey: key, InterfaceID: d.InterfaceID, AreaID: areaOf(d), Flushed: !l.Live(), LSA: &l}
}

// MarshalJSON writes what [MarshalEvent] does for an [LSAEvent], but with no time and no instance.
func (c LSAChange) MarshalJSON() ([]byte, error) {
	latest := c.New
	if latest.LSA.IsZero() {
		latest = c.Old
		latest.LSA = latest.LSA.WithAge(lsa.MaxAge)
	}
	object := lsaEventJSON(time.Time{}, nil, latest.Domain, latest.LSA)
	object.Envelope = jsonout.Envelope{Kind: "foreign-lsa", Version: eventVersion}
	object.Reachable = &latest.Reachable
	return json.Marshal(object)
}
