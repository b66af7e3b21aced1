package capture_test

import (
	"bytes"
	"errors"
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
)

func ExampleReader() {
	var file bytes.Buffer
	from, to := netip.MustParseAddr("fe80::1"), packet.AllSPFRouters()
	ack, err := (&packet.Packet{RouterID: 1, Body: &packet.Ack{}}).Append(nil, from, to)
	writer := capture.NewWriter(&file)
	err = errors.Join(err, writer.Write(capture.Record{Time: time.Unix(0, 0), Interface: "eth0", Src: from, Dst: to, Data: ack}), writer.Flush())
	if err != nil {
		log.Fatal(err)
	}

	reader, err := capture.NewReader(&file)
	if err != nil {
		log.Fatal(err)
	}
	for record, err := reader.Next(); err == nil; record, err = reader.Next() {
		p, err := packet.Decode(record.Data)
		fmt.Println(record.Frame, record.Interface, p, err)
	}
	// Output: 1 eth0 link-state-ack from 0.0.0.1 area 0.0.0.0 instance 0 <nil>
}
