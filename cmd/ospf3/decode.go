package main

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

// A decoded frame has a packet, an error, or for an update that breaks off both.
type decoded struct {
	capture.Record
	packet *packet.Packet
	err    error
}

func decode(args []string, std streams) error {
	flags := newFlags()
	asJSON := flags.Bool("json", false, "")
	s, err := newScan(std, flags, args)
	if err != nil {
		return err
	}
	format := decoded.appendText
	if *asJSON {
		format = decoded.appendJSON
	}
	var decoder packet.Decoder
	var heard families
	var line []byte
	show := func(record capture.Record, unreadable *capture.FrameError) error {
		d := decoded{Record: record}
		if unreadable != nil {
			d.Frame, d.err = unreadable.Frame, unreadable.Err
		} else {
			d.packet, d.err = decoder.Decode(record.Data)
		}
		if d.packet != nil && d.packet.Body == nil {
			d.packet = nil
		}
		if d.packet != nil {
			heard.applyTo(d.packet)
		}
		line = format(d, line[:0])
		_, err := s.Out.Write(line)
		return err
	}
	return s.EachPacket(show)
}

// families knows the Instance IDs whose routers lack the AF-bit. The ranges of RFC 5838 §2.1 do not bind those.
type families struct{ legacy [256]bool }

func (f *families) applyTo(p *packet.Packet) {
	switch body := p.Body.(type) {
	case *packet.Hello:
		f.legacy[p.InstanceID] = body.Options&lsa.OptionAF == 0
	case *packet.Update:
		family, _ := p.InstanceID.Family()
		if !f.legacy[p.InstanceID] {
			for i, l := range body.LSAs {
				body.LSAs[i] = l.In(family)
			}
		}
	}
}

func (d decoded) appendText(b []byte) []byte {
	line := fmt.Sprint(d.Frame, " ")
	if d.Src.IsValid() {
		line += d.Time.Format("2006-01-02 15:04:05.000000 ")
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

// appendJSON avoids encoding/json, which would take much of the time of a large capture.
func (d decoded) appendJSON(b []byte) []byte {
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
