package main

import (
	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/dissect"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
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

func decode(s *input.Scan, asJSON bool) error {
	format := dissect.Decoded.AppendText
	if asJSON {
		format = dissect.Decoded.AppendJSON
	}
	var decoder dissect.Decoder
	var line []byte
	return s.EachPacket(func(record capture.Record, unreadable *capture.FrameError) error {
		if unreadable != nil {
			line = format(dissect.Unreadable(record, unreadable), line[:0])
		} else {
			line = format(decoder.Decode(record), line[:0])
		}
		_, err := s.Out.Write(line)
		return err
	})
}
