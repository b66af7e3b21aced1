package packet

import (
	"time"

	"github.com/ospfv3/ospfv3/internal/jsonout"
	"github.com/ospfv3/ospfv3/lsa"
)

// MarshalJSON writes what [Packet.AppendJSON] appends.
func (p *Packet) MarshalJSON() ([]byte, error) { return p.AppendJSON(nil), nil }

// AppendJSON appends one flat object. Its "lsas" are those of a Link State Update, or the headers of a DD packet or an
// acknowledgment.
func (p *Packet) AppendJSON(b []byte) []byte {
	b = append(b, '{')
	if p.Body != nil {
		b = append(append(append(b, `"type":"`...), p.Body.Type().String()...), '"')
	}
	b = jsonout.Quad(jsonout.Field(b, "router-id"), p.RouterID)
	b = jsonout.Quad(jsonout.Field(b, "area-id"), p.AreaID)
	b = jsonout.Number(jsonout.Number(b, "instance-id", p.InstanceID), "checksum", p.Checksum)
	b = appendBodyFields(b, p.Body)
	if p.LLS != nil {
		b = jsonout.Plain(jsonout.Field(b, "lls"), p.LLS)
	}
	if p.Auth != nil {
		b = jsonout.Plain(jsonout.Field(b, "auth-trailer"), p.Auth)
	}
	if len(p.Trailing) > 0 {
		b = jsonout.Plain(jsonout.Field(b, "trailing"), p.Trailing)
	}
	return append(b, '}')
}

func appendBodyFields(b []byte, body Body) []byte {
	switch body := body.(type) {
	case *Hello:
		b = jsonout.Number(b, "options", body.Options)
		b = jsonout.Number(b, "interface-id", body.InterfaceID)
		b = jsonout.Number(b, "priority", body.Priority)
		b = jsonout.Number(b, "hello-interval", body.HelloInterval/time.Second)
		b = jsonout.Number(b, "dead-interval", body.DeadInterval/time.Second)
		b = jsonout.Quad(jsonout.Field(b, "dr-router-id"), body.DR)
		b = jsonout.Quad(jsonout.Field(b, "bdr-router-id"), body.Backup)
		return jsonout.Quads(b, "neighbors", body.Neighbors)
	case *Description:
		b = jsonout.Number(b, "options", body.Options)
		b = jsonout.Number(b, "mtu", body.MTU)
		b = jsonout.Number(b, "flags", body.Flags)
		b = jsonout.Number(b, "dd-seq-num", body.Seq)
		return jsonout.Array(b, "lsas", body.Headers, lsa.Header.AppendJSON)
	case *Request:
		return jsonout.Array(b, "requests", body.Keys, func(key lsa.Key, b []byte) []byte { return jsonout.Plain(b, key) })
	case *Update:
		return jsonout.Array(b, "lsas", body.LSAs, lsa.LSA.AppendJSON)
	case *Ack:
		return jsonout.Array(b, "lsas", body.Headers, lsa.Header.AppendJSON)
	}
	return b
}
