// Package watch formats a router's events for "ospf3 watch", one on each line.
package watch

import (
	"fmt"
	"io"
	"iter"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/dissect"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/packet/capture"
)

// Write writes events until they end, or until w fails.
func Write(w io.Writer, events iter.Seq[ospfv3.Event], asJSON bool) error {
	var decoder dissect.Decoder
	for event := range events {
		switch event.(type) {
		case ospfv3.NeighborWatchEvent, ospfv3.LSAEvent: // they only repeat others
			continue
		}
		format := textLine
		if asJSON {
			format = jsonLine
		}
		line, err := format(event, &decoder)
		if err != nil {
			return err
		}
		if _, err := w.Write(line); err != nil {
			return err
		}
	}
	return nil
}

// jsonLine adds the decoded contents of a packet, and a time where the event has none.
func jsonLine(event ospfv3.Event, decoder *dissect.Decoder) ([]byte, error) {
	object, err := ospfv3.MarshalEvent(event)
	if err != nil {
		return nil, err
	}
	open := object[:len(object)-1]
	switch e := event.(type) {
	case ospfv3.PacketEvent:
		return decode(e, decoder).AppendContents(open), nil
	case ospfv3.MissedEvent:
		return fmt.Appendf(open, `,"time":%q}`+"\n", time.Now().Format(time.RFC3339Nano)), nil
	}
	return append(object, '\n'), nil
}

func textLine(event ospfv3.Event, decoder *dissect.Decoder) ([]byte, error) {
	var at time.Time
	var text string
	switch e := event.(type) {
	case ospfv3.InterfaceEvent:
		at, text = e.Time, fmt.Sprintf("interface %v %s: %v -> %v (%v)", e.Instance, e.Interface, e.From, e.To, e.Event)
	case ospfv3.NeighborEvent:
		at, text = e.Time, fmt.Sprintf("neighbor %v %v on %s: %v -> %v (%v)", e.Instance, e.RouterID, e.Interface, e.From, e.To, e.Event)
	case ospfv3.LSDBEvent:
		at, text = e.Time, lsaText(e)
	case ospfv3.RouteEvent:
		at, text = e.Time, routeText(e)
	case ospfv3.PacketEvent:
		at, text = e.Time, packetText(e, decoder)
	case ospfv3.DuplicateIDEvent:
		at, text = e.Time, fmt.Sprintf("duplicate-router-id %v another router has our Router ID", e.Instance)
	case ospfv3.MissedEvent:
		at, text = time.Now(), fmt.Sprintf("missed %d events, since the reader fell behind", e.Count)
	default:
		return nil, nil
	}
	return []byte(at.Format(output.TimeLayout) + " " + output.Printable(text) + "\n"), nil
}

func lsaText(e ospfv3.LSDBEvent) string {
	if !e.LSA.Live() {
		return fmt.Sprintf("lsa %v %v: %v flushed", e.Instance, e.Domain, e.LSA.Key())
	}
	return fmt.Sprintf("lsa %v %v: %v", e.Instance, e.Domain, e.LSA)
}

func routeText(e ospfv3.RouteEvent) string {
	if e.Withdrawn {
		return fmt.Sprintf("route %v %v withdrawn", e.Instance, e.Route.Prefix)
	}
	return fmt.Sprintf("route %v %v", e.Instance, e.Route)
}

func packetText(e ospfv3.PacketEvent, decoder *dissect.Decoder) string {
	direction := "received"
	if e.Sent {
		direction = "sent"
	}
	lines := strings.TrimSuffix(string(decode(e, decoder).AppendText(nil)), "\n")
	return "packet " + direction + " " + strings.ReplaceAll(lines, "\n    ", "; ")
}

func decode(e ospfv3.PacketEvent, decoder *dissect.Decoder) dissect.Decoded {
	p := e.Packet
	return decoder.Decode(capture.Record{Interface: p.Link, Src: p.Src, Dst: p.Dst, HopLimit: p.HopLimit, Data: p.Data})
}
