package packet

import (
	"math"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
)

const (
	helloFixedLen = 20
	maxOptions    = 1<<24 - 1
)

// A Hello is a Hello packet: it discovers neighbors and maintains them (RFC 5340 A.3.2).
type Hello struct {
	InterfaceID   lsa.InterfaceID
	Priority      uint8
	Options       lsa.Options
	HelloInterval time.Duration // whole seconds, at most 65535
	DeadInterval  time.Duration // likewise
	DR            lsa.RouterID
	Backup        lsa.RouterID
	Neighbors     []lsa.RouterID
}

// Type returns [TypeHello].
func (*Hello) Type() Type { return TypeHello }

func (h *Hello) appendTo(b []byte, start int) ([]byte, error) {
	b, err := appendOptions(be.AppendUint32(b, uint32(h.InterfaceID)), start, h.Priority, h.Options)
	if err != nil {
		return nil, err
	}
	b, err = appendSeconds(b, start, "hello interval", h.HelloInterval)
	if err != nil {
		return nil, err
	}
	b, err = appendSeconds(b, start, "dead interval", h.DeadInterval)
	if err != nil {
		return nil, err
	}
	b = be.AppendUint32(be.AppendUint32(b, uint32(h.DR)), uint32(h.Backup))
	for _, id := range h.Neighbors {
		b = be.AppendUint32(b, uint32(id))
	}
	return b, nil
}

func (h *Hello) decode(wire []byte) error {
	b := wire[HeaderLen:]
	if len(b) < helloFixedLen {
		return truncated("hello", wire, HeaderLen, helloFixedLen)
	}
	*h = Hello{
		InterfaceID:   lsa.InterfaceID(be.Uint32(b)),
		Priority:      b[4],
		Options:       lsa.Options(be.Uint32(b[4:]) & maxOptions),
		HelloInterval: time.Duration(be.Uint16(b[8:])) * time.Second,
		DeadInterval:  time.Duration(be.Uint16(b[10:])) * time.Second,
		DR:            lsa.RouterID(be.Uint32(b[12:])),
		Backup:        lsa.RouterID(be.Uint32(b[16:])),
		Neighbors:     h.Neighbors[:0],
	}
	for offset := HeaderLen + helloFixedLen; offset < len(wire); offset += 4 {
		if len(wire)-offset < 4 {
			return truncated("neighbor", wire, offset, 4)
		}
		h.Neighbors = append(h.Neighbors, lsa.RouterID(be.Uint32(wire[offset:])))
	}
	return nil
}

// appendOptions appends a word that holds one byte and the options.
func appendOptions(b []byte, start int, top uint8, options lsa.Options) ([]byte, error) {
	if options > maxOptions {
		return nil, invalid("options", len(b)-start+1, "%#x has more than 24 bits", uint32(options))
	}
	return be.AppendUint32(b, uint32(top)<<24|uint32(options)), nil
}

func appendSeconds(b []byte, start int, field string, d time.Duration) ([]byte, error) {
	if d < 0 || d > math.MaxUint16*time.Second || d%time.Second != 0 {
		return nil, invalid(field, len(b)-start, "%v is not whole seconds from 0 to 65535", d)
	}
	return be.AppendUint16(b, uint16(d/time.Second)), nil
}
