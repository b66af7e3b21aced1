package lsa

import (
	"fmt"
	"strconv"
	"time"

	"github.com/ospfv3/ospfv3/internal/jsonout"
)

// MarshalJSON writes what [Header.AppendJSON] appends.
func (h Header) MarshalJSON() ([]byte, error) { return h.AppendJSON(nil), nil }

// AppendJSON appends an object with IDs as dotted quads, the age in seconds, and all else as unsigned numbers.
func (h Header) AppendJSON(b []byte) []byte { return append(h.openJSON(b), '}') }

func (k Key) openJSON(b []byte) []byte {
	b = jsonout.Number(append(b, '{'), "type", k.Type)
	b = jsonout.Quad(jsonout.Field(b, "lsa-id"), k.ID)
	return jsonout.Quad(jsonout.Field(b, "adv-router"), k.AdvRouter)
}

func (h Header) openJSON(b []byte) []byte {
	b = jsonout.Number(h.Key().openJSON(b), "seq-num", uint32(h.Seq))
	b = jsonout.Number(b, "age", h.Age/time.Second)
	if h.DoNotAge {
		b = append(b, `,"do-not-age":true`...)
	}
	return jsonout.Number(jsonout.Number(b, "checksum", h.Checksum), "length", h.Length)
}

// MarshalJSON writes what [LSA.AppendJSON] appends.
func (l LSA) MarshalJSON() ([]byte, error) { return l.AppendJSON(nil), nil }

// AppendJSON appends an object with the header's fields, "checksum-ok", and "body" or "error" for a body that cannot
// be decoded. The "body" of a type that only [LSA.ExtendedBody] decodes always has its bytes as "data", and beside them
// either its fields or "malformed" with the cause.
func (l LSA) AppendJSON(b []byte) []byte {
	b = strconv.AppendBool(jsonout.Field(l.Header().openJSON(b), "checksum-ok"), l.VerifyChecksum() == nil)
	body, err := l.Body()
	if err != nil {
		return append(jsonout.Plain(jsonout.Field(b, "error"), err.Error()), '}')
	}
	b = appendBodyJSON(jsonout.Field(b, "body"), body)
	if l.Key().Type.hasExtendedBody() {
		extended, err := l.ExtendedBody()
		b = addFields(b, extended, err)
	}
	if information, ok := body.(*RouterInformation); ok {
		sr, err := information.SR()
		b = addFields(b, sr, err)
	}
	return append(b, '}')
}

// addFields adds the fields of a struct, or why it could not be decoded, to the object that b ends with.
func addFields(b []byte, fields fmt.Stringer, err error) []byte {
	b = b[:len(b)-1]
	if err != nil {
		return append(jsonout.Plain(jsonout.Field(b, "malformed"), err.Error()), '}')
	}
	object := jsonout.Plain(nil, fields)
	if len(object) > len("{}") && b[len(b)-1] != '{' {
		b = append(b, ',')
	}
	return append(b, object[1:]...)
}

// appendBodyJSON writes what the struct tags say, without reflection for the most common bodies.
func appendBodyJSON(b []byte, body Body) []byte {
	switch body := body.(type) {
	case *Router:
		b = jsonout.Number(jsonout.Number(append(b, '{'), "flags", body.Flags), "options", body.Options)
		if len(body.Links) > 0 {
			b = jsonout.Array(b, "links", body.Links, RouterLink.appendJSON)
		}
	case *IntraAreaPrefix:
		b = append(body.Referenced.openJSON(append(b, `{"referenced":`...)), '}')
		if len(body.Prefixes) > 0 {
			b = jsonout.Array(b, "prefixes", body.Prefixes, AreaPrefix.appendJSON)
		}
	case *InterAreaPrefix:
		b = jsonout.Text(jsonout.Number(append(b, '{'), "metric", body.Metric), "prefix", body.Prefix)
		b = jsonout.Number(b, "prefix-options", body.Options)
	default:
		return jsonout.Plain(b, body)
	}
	return append(b, '}')
}

func (l RouterLink) appendJSON(b []byte) []byte {
	b = jsonout.Number(jsonout.Number(append(b, '{'), "type", l.Type), "metric", l.Metric)
	b = jsonout.Number(jsonout.Number(b, "interface-id", l.InterfaceID), "neighbor-interface-id", l.NeighborInterfaceID)
	return append(jsonout.Quad(jsonout.Field(b, "neighbor-router-id"), l.NeighborRouterID), '}')
}

func (p AreaPrefix) appendJSON(b []byte) []byte {
	b = jsonout.Number(jsonout.Text(append(b, '{'), "prefix", p.Prefix), "prefix-options", p.Options)
	return append(jsonout.Number(b, "metric", p.Metric), '}')
}
