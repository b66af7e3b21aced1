package main

import (
	"bytes"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/dissect"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/input"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
)

func newDecodeCommand() *cobra.Command {
	var asJSON, asFields bool
	var filter packetFilter
	cmd := &cobra.Command{
		Use:   "decode CAPTURE",
		Short: "Print the OSPFv3 packets of a capture",
		Long:  "Print every OSPFv3 packet of a pcap or pcapng file. The CAPTURE - is standard input.",
		Example: `  ospf3 decode capture.pcapng
  ospf3 decode capture.pcapng --from 03:12 --to 03:13 --type hello,dd --router 192.0.2.1
  ospf3 decode capture.pcapng --lsa-type router --adv-router core-1 --fields
  tcpdump -i eth0 -U -w - ip6 proto 89 | ospf3 decode - --json`,
		Args: oneInput,
	}
	addJSONFlag(cmd, &asJSON)
	cmd.Flags().BoolVar(&asFields, "fields", false, "print one field on each line")
	filter.addFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		format := dissect.Decoded.AppendText
		switch {
		case asJSON && asFields:
			return usageErrorf("--fields does not go with --json")
		case asJSON:
			format = dissect.Decoded.AppendJSON
		case asFields:
			format = appendFieldLines
		}
		if err := filter.findRouters(cmd, args[0]); err != nil {
			return err
		}
		return decode(newScan(cmd, args[0]), &filter, format)
	}
	return cmd
}

func decode(s *input.Scan, filter *packetFilter, format func(dissect.Decoded, []byte) []byte) error {
	var decoder dissect.Decoder
	var line []byte
	stats, err := s.EachPacket(func(record capture.Record, unreadable *capture.FrameError) error {
		var d dissect.Decoded
		if unreadable != nil {
			d = dissect.Unreadable(record, unreadable)
		} else {
			d = decoder.Decode(record)
		}
		if !filter.passes(d) {
			return nil
		}
		line = format(d, line[:0])
		_, err := s.Out.Write(line)
		return err
	})
	if err != nil {
		return err
	}
	return filter.checkTimes(stats.End)
}

// appendFieldLines writes the fields of the JSON form, with names for the numbers that have them.
func appendFieldLines(d dissect.Decoded, b []byte) []byte {
	text := bytes.NewBuffer(b)
	_ = output.Fields(text, d.AppendJSON(nil), nameOfField) // the JSON is valid, and a buffer takes all
	return text.Bytes()
}

func nameOfField(path, value string) string {
	n, err := strconv.ParseUint(value, 10, 32)
	switch field := path[strings.LastIndex(path, ".")+1:]; {
	case err != nil:
		return value
	case path == "lsas.type" || path == "requests.type":
		return fmt.Sprintf("0x%04x (%v)", n, lsa.Type(n))
	case path == "lsas.seq-num":
		return lsa.Seq(n).String()
	case path == "flags":
		return packet.DescriptionFlags(n).String()
	case field == "options":
		return lsa.Options(n).String()
	case field == "prefix-options":
		return lsa.PrefixOptions(n).String()
	case field == "checksum":
		return fmt.Sprintf("0x%04x", n)
	}
	return value
}
