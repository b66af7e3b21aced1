package packet

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
)

func (f DescriptionFlags) String() string {
	var set []string
	for i, name := range []string{"I", "M", "MS"} {
		if f&(FlagInit>>i) != 0 {
			set = append(set, name)
		}
	}
	if rest := f &^ (FlagInit | FlagMore | FlagMaster); rest != 0 || set == nil {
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
			if line("%v", l); l.VerifyChecksum() != nil {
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
			line("signalling type %d value %x", tlv.Type, tlv.Value)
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

type packetJSON struct {
	Type       Type         `json:"type,omitzero"`
	RouterID   lsa.RouterID `json:"router-id"`
	AreaID     lsa.AreaID   `json:"area-id"`
	InstanceID InstanceID   `json:"instance-id"`
	Checksum   uint16       `json:"checksum"`
	Options    *lsa.Options `json:"options,omitzero"`
	*helloJSON
	*descriptionJSON
	Requests []lsa.Key    `json:"requests,omitzero"`
	LSAs     any          `json:"lsas,omitzero"` // whole ones or headers
	LLS      *LLS         `json:"lls,omitzero"`
	Auth     *AuthTrailer `json:"auth-trailer,omitzero"`
	Trailing []byte       `json:"trailing,omitempty"`
}

type helloJSON struct {
	InterfaceID lsa.InterfaceID `json:"interface-id"`
	Priority    uint8           `json:"priority"`
	Hello       int64           `json:"hello-interval"`
	Dead        int64           `json:"dead-interval"`
	DR          lsa.RouterID    `json:"dr-router-id"`
	Backup      lsa.RouterID    `json:"bdr-router-id"`
	Neighbors   []lsa.RouterID  `json:"neighbors"`
}

type descriptionJSON struct {
	MTU   uint16           `json:"mtu"`
	Flags DescriptionFlags `json:"flags"`
	Seq   uint32           `json:"dd-seq-num"`
}

// MarshalJSON writes one flat object. Its "lsas" are those of an update, or the headers of a description or an
// acknowledgment.
func (p *Packet) MarshalJSON() ([]byte, error) {
	out := packetJSON{
		RouterID: p.RouterID, AreaID: p.AreaID, InstanceID: p.InstanceID, Checksum: p.Checksum, LLS: p.LLS, Auth: p.Auth, Trailing: p.Trailing,
	}
	if p.Body != nil {
		out.Type = p.Body.Type()
	}
	switch b := p.Body.(type) {
	case *Hello:
		out.Options, out.helloJSON = &b.Options, &helloJSON{
			b.InterfaceID, b.Priority, int64(b.HelloInterval / time.Second), int64(b.DeadInterval / time.Second), b.DR, b.Backup, notNil(b.Neighbors),
		}
	case *Description:
		out.Options, out.descriptionJSON, out.LSAs = &b.Options, &descriptionJSON{b.MTU, b.Flags, b.Seq}, notNil(b.Headers)
	case *Request:
		out.Requests = notNil(b.Keys)
	case *Update:
		out.LSAs = notNil(b.LSAs)
	case *Ack:
		out.LSAs = notNil(b.Headers)
	}
	return json.Marshal(out)
}

func notNil[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
