// Package dissect decodes packets, and formats them for "ospf3 decode" and "ospf3 watch --packets".
package dissect

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
)

// Decoded has a packet or an error. A Link State Update that is truncated has both. One that is not from a capture has
// the frame number zero, and its text has neither that nor the time.
type Decoded struct {
	capture.Record
	packet *packet.Packet
	err    error
}

// Packet returns the packet, or nil if none could be decoded.
func (d Decoded) Packet() *packet.Packet { return d.packet }

// A Decoder decodes packets in the order in which they passed. The zero value is ready.
type Decoder struct {
	packets  packet.Decoder
	families familyTracker
}

// Decode returns what is valid until its next call.
func (dec *Decoder) Decode(record capture.Record) Decoded {
	d := Decoded{Record: record}
	d.packet, d.err = dec.packets.Decode(record.Data)
	if d.packet != nil && d.packet.Body == nil {
		d.packet = nil
	}
	if d.packet != nil {
		dec.families.applyTo(d.packet)
	}
	return d
}

// Unreadable stands for a frame in which no packet could be found.
func Unreadable(record capture.Record, e *capture.FrameError) Decoded {
	record.Frame = e.Frame
	return Decoded{Record: record, err: e.Err}
}

// A familyTracker gives LSAs the address family of their Instance ID (RFC 5838 §2.1), unless its Hellos lack the AF-bit.
type familyTracker struct{ noAFBit [256]bool }

func (f *familyTracker) applyTo(p *packet.Packet) {
	switch body := p.Body.(type) {
	case *packet.Hello:
		f.noAFBit[p.InstanceID] = body.Options&lsa.OptionAF == 0
	case *packet.Update:
		family, _ := p.InstanceID.Family()
		if !f.noAFBit[p.InstanceID] {
			for i, l := range body.LSAs {
				body.LSAs[i] = l.In(family)
			}
		}
	}
}

// AppendText appends a line for the header, and an indented one for each part of the body.
func (d Decoded) AppendText(b []byte) []byte {
	var line string
	if d.Frame != 0 {
		line = fmt.Sprint(d.Frame, " ")
	}
	if d.Src.IsValid() {
		if d.Frame != 0 {
			line += d.Time.Format("2006-01-02 15:04:05.000000 MST ")
		}
		if d.Interface != "" {
			line += "[" + output.Printable(d.Interface) + "] "
		}
		line += fmt.Sprintf("%v > %v ", d.Src, d.Dst)
	}
	if d.packet != nil {
		if !d.ChecksumOK(d.packet) {
			line += "(wrong checksum) "
		}
		line += d.packet.String()
		if d.err != nil {
			line += "\n    "
		}
	}
	if d.err != nil {
		line += "error: " + d.err.Error()
	}
	return append(append(b, line...), '\n')
}

// AppendJSON appends one line. It avoids encoding/json, which would take much of the time of a large capture.
func (d Decoded) AppendJSON(b []byte) []byte {
	b = strconv.AppendInt(append(b, `{"frame":`...), int64(d.Frame), 10)
	if !d.Time.IsZero() {
		b = append(d.Time.AppendFormat(append(b, `,"time":"`...), time.RFC3339Nano), '"')
	}
	if d.Interface != "" {
		b = appendString(append(b, `,"interface":`...), d.Interface)
	}
	if d.Src.IsValid() {
		b = d.Src.AppendTo(append(b, `,"source":"`...))
		b = append(d.Dst.AppendTo(append(b, `","destination":"`...)), '"')
	}
	if d.packet != nil {
		b = strconv.AppendInt(append(b, `,"hop-limit":`...), int64(d.HopLimit), 10)
	}
	return d.AppendContents(b)
}

// AppendContents ends the line of an open JSON object, which has a field already, with the fields of the OSPF packet.
func (d Decoded) AppendContents(b []byte) []byte {
	if d.packet != nil {
		b = strconv.AppendInt(append(b, `,"length":`...), int64(binary.BigEndian.Uint16(d.Data[2:])), 10)
		b = strconv.AppendBool(append(b, `,"checksum-ok":`...), d.ChecksumOK(d.packet))
	}
	if d.err != nil {
		b = appendString(append(b, `,"error":`...), d.err.Error())
	}
	if d.packet == nil {
		return append(b, "}\n"...)
	}
	return append(output.JoinFields(b, d.packet.AppendJSON), '\n')
}

func appendString(b []byte, s string) []byte {
	quoted, _ := json.Marshal(s) // a string cannot fail
	return append(b, quoted...)
}
