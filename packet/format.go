package packet

import (
	"fmt"
	"strings"

	"github.com/ospfv3/ospfv3/lsa"
)

func (f DescriptionFlags) String() string {
	var set []string
	for i, name := range []string{"M6", "", "I", "M", "MS"} {
		if name != "" && f&(FlagM6>>i) != 0 {
			set = append(set, name)
		}
	}
	if rest := f &^ (FlagM6 | FlagInit | FlagMore | FlagMaster); rest != 0 || set == nil {
		set = append(set, fmt.Sprintf("%#x", uint8(rest)))
	}
	return strings.Join(set, "|")
}

// String shows the header on one line, and below it each part of the body on an indented line.
func (p *Packet) String() string {
	var b strings.Builder
	line := func(format string, args ...any) { fmt.Fprintf(&b, "\n    "+format, args...) }
	kind := "no body"
	if p.Body != nil {
		kind = p.Body.Type().String()
	}
	fmt.Fprintf(&b, "%s from %v area %v instance %d", kind, p.RouterID, p.AreaID, p.InstanceID)
	var headers []lsa.Header
	switch body := p.Body.(type) {
	case *Hello:
		line("interface %d priority %d options %v hello %v dead %v dr %v bdr %v neighbors %v",
			body.InterfaceID, body.Priority, body.Options, body.HelloInterval, body.DeadInterval, body.DR, body.Backup, body.Neighbors)
	case *Description:
		line("flags %v seq %d mtu %d options %v", body.Flags, body.Seq, body.MTU, body.Options)
		headers = body.Headers
	case *Request:
		for _, key := range body.Keys {
			line("%v", key)
		}
	case *Update:
		for _, l := range body.LSAs {
			line("%v", l)
			if l.VerifyChecksum() != nil {
				b.WriteString(" (wrong checksum)")
			}
		}
	case *Ack:
		headers = body.Headers
	}
	for _, h := range headers {
		line("%v", h)
	}
	if p.LLS != nil {
		for _, tlv := range p.LLS.TLVs {
			line("signaling type %d value %x", tlv.Type, tlv.Value)
		}
	}
	if a := p.Auth; a != nil {
		line("authentication type %d key %d seq %d digest %x", a.Type, a.KeyID, a.Seq, a.Digest)
	}
	if len(p.Trailing) > 0 {
		line("trailing bytes %x", p.Trailing)
	}
	return b.String()
}
