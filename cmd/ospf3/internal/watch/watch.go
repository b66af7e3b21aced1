// Package watch formats a router's events for "ospf3 watch", one on each line.
package watch

import (
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"net/netip"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/dissect"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet/capture"
)

// An entry is one event. Each kind uses some of the fields.
type entry struct {
	Time time.Time `json:"time"`
	Kind string    `json:"kind"`
	*ospfv3.InstanceKey
	Interface   string          `json:"interface,omitzero"`
	InterfaceID lsa.InterfaceID `json:"interface-id,omitzero"`
	AreaID      *lsa.AreaID     `json:"area-id,omitzero"`
	RouterID    lsa.RouterID    `json:"router-id,omitzero"`
	Addr        netip.Addr      `json:"address,omitzero"`
	From        string          `json:"from,omitzero"`
	To          string          `json:"to,omitzero"`
	Event       string          `json:"event,omitzero"`
	Flushed     bool            `json:"flushed,omitzero"`
	LSA         *lsa.LSA        `json:"lsa,omitzero"`
	Prefix      netip.Prefix    `json:"prefix,omitzero"`
	Withdrawn   bool            `json:"withdrawn,omitzero"`
	Route       *ospfv3.Route   `json:"route,omitzero"`
	Direction   string          `json:"direction,omitzero"`
	Count       uint64          `json:"count,omitzero"`

	text   func() string
	packet *dissect.Decoded
}

// Write writes events until they end, or until w fails.
func Write(w io.Writer, events iter.Seq[ospfv3.Event], asJSON bool) error {
	var decoder dissect.Decoder
	for event := range events {
		e, shown := entryOf(event, &decoder)
		if !shown {
			continue
		}
		write := e.writeText
		if asJSON {
			write = e.writeJSON
		}
		if err := write(w); err != nil {
			return err
		}
	}
	return nil
}

func (e entry) writeText(w io.Writer) error {
	line := e.Time.Format(output.TimeLayout) + " " + e.Kind + " "
	if e.InstanceKey != nil {
		line += fmt.Sprintf("%v ", e.InstanceKey)
	}
	_, err := io.WriteString(w, line+output.Printable(e.text())+"\n")
	return err
}

func (e entry) writeJSON(w io.Writer) error {
	line, err := json.Marshal(e)
	if err != nil {
		return err
	}
	if e.packet != nil {
		line = e.packet.AppendFields(line[:len(line)-1])
	} else {
		line = append(line, '\n')
	}
	_, err = w.Write(line)
	return err
}

// entryOf leaves out the events that only repeat others.
func entryOf(event ospfv3.Event, decoder *dissect.Decoder) (_ entry, shown bool) {
	switch e := event.(type) {
	case ospfv3.InterfaceEvent:
		return entry{
			Time: e.Time, Kind: "interface", InstanceKey: &e.Instance, Interface: e.Interface, AreaID: &e.AreaID,
			From: e.From.String(), To: e.To.String(), Event: e.Event.String(),
			text: func() string { return fmt.Sprintf("%s: %v -> %v (%v)", e.Interface, e.From, e.To, e.Event) },
		}, true
	case ospfv3.NeighborEvent:
		return entry{
			Time: e.Time, Kind: "neighbor", InstanceKey: &e.Instance, Interface: e.Interface, AreaID: &e.AreaID, RouterID: e.RouterID, Addr: e.Addr,
			From: e.From.String(), To: e.To.String(), Event: e.Event.String(),
			text: func() string {
				return fmt.Sprintf("%v on %s: %v -> %v (%v)", e.RouterID, e.Interface, e.From, e.To, e.Event)
			},
		}, true
	case ospfv3.LSDBEvent:
		return lsaEntry(e), true
	case ospfv3.RouteEvent:
		return routeEntry(e), true
	case ospfv3.PacketEvent:
		return packetEntry(e, decoder), true
	case ospfv3.DuplicateIDEvent:
		text := func() string { return "another router has our Router ID" }
		return entry{Time: e.Time, Kind: "duplicate-router-id", InstanceKey: &e.Instance, text: text}, true
	case ospfv3.MissedEvent:
		text := func() string { return fmt.Sprintf("%d events, since the reader fell behind", e.Count) }
		return entry{Time: time.Now(), Kind: "missed", Count: e.Count, text: text}, true
	}
	return entry{}, false
}

func lsaEntry(e ospfv3.LSDBEvent) entry {
	out := entry{Time: e.Time, Kind: "lsa", InstanceKey: &e.Instance, InterfaceID: e.Domain.InterfaceID, Flushed: !e.LSA.Live(), LSA: &e.LSA}
	if e.Domain.Scope != lsa.ScopeAS {
		out.AreaID = &e.Domain.AreaID
	}
	out.text = func() string {
		if out.Flushed {
			return fmt.Sprintf("%v: %v flushed", e.Domain, e.LSA.Key())
		}
		return fmt.Sprintf("%v: %v", e.Domain, e.LSA)
	}
	return out
}

func routeEntry(e ospfv3.RouteEvent) entry {
	out := entry{Time: e.Time, Kind: "route", InstanceKey: &e.Instance, Prefix: e.Route.Prefix, Withdrawn: e.Withdrawn}
	if e.Withdrawn {
		out.text = func() string { return e.Route.Prefix.String() + " withdrawn" }
		return out
	}
	if e.Route.NextHops == nil {
		e.Route.NextHops = []ospfv3.NextHop{} // never null
	}
	out.Route = &e.Route
	out.text = e.Route.String
	return out
}

func packetEntry(e ospfv3.PacketEvent, decoder *dissect.Decoder) entry {
	p := e.Packet
	decoded := decoder.Decode(capture.Record{Interface: p.Link, Src: p.Src, Dst: p.Dst, HopLimit: p.HopLimit, Data: p.Data})
	out := entry{Time: e.Time, Kind: "packet", Direction: "received", packet: &decoded}
	if e.Sent {
		out.Direction = "sent"
	}
	out.text = func() string {
		lines := strings.TrimSuffix(string(decoded.AppendText(nil)), "\n")
		return out.Direction + " " + strings.ReplaceAll(lines, "\n    ", "; ")
	}
	return out
}
