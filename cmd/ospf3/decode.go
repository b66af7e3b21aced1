package main

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
)

func newDecodeCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "decode CAPTURE",
		Short: "Print the OSPFv3 packets of a capture",
		Long:  "Print every OSPFv3 packet of a pcap or pcapng file. The CAPTURE - is standard input.",
		Example: `  ospf3 decode capture.pcapng
  tcpdump -i eth0 -U -w - ip6 proto 89 | ospf3 decode - --json`,
		Args: oneInput,
		RunE: func(cmd *cobra.Command, args []string) error { return decode(newScan(cmd, args[0]), asJSON) },
	}
	addJSONFlag(cmd, &asJSON)
	return cmd
}

// A decoded frame has a packet or an error. A Link State Update that is truncated has both.
type decoded struct {
	capture.Record
	packet *packet.Packet
	err    error
}

func decode(s *input.Scan, asJSON bool) error {
	format := decoded.appendText
	if asJSON {
		format = decoded.appendJSON
	}
	var decoder packet.Decoder
	var tracker familyTracker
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
			tracker.applyTo(d.packet)
		}
		line = format(d, line[:0])
		_, err := s.Out.Write(line)
		return err
	}
	return s.EachPacket(show)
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
