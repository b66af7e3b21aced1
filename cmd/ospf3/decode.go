package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"net/netip"
	"time"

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
	s.outputAsItGoes = true
	write := decoded.writeText
	if *asJSON {
		write = decoded.writeJSON
	}
	var decoder packet.Decoder
	_, err = s.read(func(record capture.Record, unreadable *capture.FrameError) error {
		d := decoded{Record: record}
		if unreadable != nil {
			d.Frame, d.err = unreadable.Frame, unreadable.Err
		} else if d.packet, d.err = decoder.Decode(record.Data); d.packet != nil && d.packet.Body == nil {
			d.packet = nil
		}
		return write(d, s.out)
	})
	return cmp.Or(err, s.out.Flush())
}

func (d decoded) writeText(w io.Writer) error {
	line := fmt.Sprint(d.Frame, " ")
	if d.Src.IsValid() {
		line += d.Time.Format("2006-01-02 15:04:05.000000 ")
		if d.Interface != "" {
			line += "[" + printable(d.Interface) + "] "
		}
		line += fmt.Sprintf("%v > %v ", d.Src, d.Dst)
	}
	if d.packet != nil {
		if !d.ChecksumOK(d.packet) {
			line += "(wrong checksum) "
		}
		if line += d.packet.String(); d.err != nil {
			line += "\n    "
		}
	}
	if d.err != nil {
		line += "error: " + d.err.Error()
	}
	_, err := fmt.Fprintln(w, line)
	return err
}

type frameJSON struct {
	Frame      int        `json:"frame"`
	Time       time.Time  `json:"time,omitzero"`
	Interface  string     `json:"interface,omitzero"`
	Src        netip.Addr `json:"source,omitzero"`
	Dst        netip.Addr `json:"destination,omitzero"`
	HopLimit   *uint8     `json:"hop-limit,omitzero"`
	Length     int        `json:"length,omitzero"`
	ChecksumOK *bool      `json:"checksum-ok,omitzero"`
	Error      string     `json:"error,omitzero"`
}

func (d decoded) writeJSON(w io.Writer) error {
	frame := frameJSON{Frame: d.Frame, Time: d.Time, Interface: d.Interface, Src: d.Src, Dst: d.Dst}
	if d.err != nil {
		frame.Error = d.err.Error()
	}
	if d.packet != nil {
		frame.HopLimit, frame.ChecksumOK = new(d.HopLimit), new(d.ChecksumOK(d.packet))
		frame.Length = int(d.Data[2])<<8 | int(d.Data[3])
	}
	line, err := json.Marshal(frame)
	if err == nil && d.packet != nil {
		line, err = appendFields(line, d.packet)
	}
	if err == nil {
		_, err = w.Write(append(line, '\n'))
	}
	return err
}
