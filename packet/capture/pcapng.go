package capture

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"strconv"
	"time"
)

const (
	blockSection        = 0x0a0d0d0a
	blockInterface      = 1
	blockObsoletePacket = 2
	blockSimplePacket   = 3
	blockPacket         = 6
	blockJournal        = 9
	blockSysdigEvent    = 0x204
	blockSysdigEvent2   = 0x216
	blockSysdigLarge    = 0x221
	blockCustom         = 0xbad
	blockCustomNoCopy   = 0x40000bad
	byteOrderMagic      = 0x1a2b3c4d

	optionName       = 2
	optionResolution = 9
	optionOffset     = 14

	blockOverhead = 12 // the type, and the length before and after the body
	packetHeadLen = 20
	maxInterfaces = 1 << 16
	maxNameLen    = 128
)

// A pcapngFile is sections of blocks, each section with its own byte order and interfaces.
type pcapngFile struct {
	*stream
	order      binary.ByteOrder
	interfaces []pcapngInterface
	last       time.Time
}

type pcapngInterface struct {
	name      string
	linkType  uint16
	snapLen   uint32
	perSecond uint64 // units of time
	offset    int64  // seconds
}

func (f *pcapngFile) next() (frame, error) {
	for {
		kind, body, err := f.block()
		if err != nil {
			return frame{}, err
		}
		switch kind {
		case blockSection:
			f.interfaces = f.interfaces[:0]
			if len(body) < 16 || f.order.Uint16(body[4:]) != 1 {
				return frame{}, damaged("a section is not of version 1")
			}
		case blockInterface:
			if err := f.addInterface(body); err != nil {
				return frame{}, err
			}
		case blockPacket, blockObsoletePacket:
			return f.packet(kind, body)
		case blockSimplePacket:
			return f.simplePacket(body)
		case blockCustom, blockCustomNoCopy, blockJournal, blockSysdigEvent, blockSysdigEvent2, blockSysdigLarge:
			return frame{notPacket: true}, nil // Wireshark lists these among the frames
		}
	}
}

func (f *pcapngFile) block() (kind uint32, body []byte, _ error) {
	if err := f.more(); err != nil {
		return 0, nil, err
	}
	head, err := f.in.Peek(blockOverhead)
	if err != nil {
		return 0, nil, inputError(err)
	}
	if be.Uint32(head) == blockSection {
		f.order = binary.LittleEndian
		if be.Uint32(head[8:]) == byteOrderMagic {
			f.order = binary.BigEndian
		} else if f.order.Uint32(head[8:]) != byteOrderMagic {
			return 0, nil, damaged("a section has no byte-order mark")
		}
	}
	kind = f.order.Uint32(head)
	length := f.order.Uint32(head[4:])
	if length < blockOverhead || length%4 != 0 || length > maxRecordLen {
		return 0, nil, damaged("a block claims %d bytes", length)
	}
	whole, err := f.takeStart(int(length))
	if err != nil {
		return 0, nil, err
	}
	if end := f.order.Uint32(whole[len(whole)-4:]); len(whole) == int(length) && end != length {
		return 0, nil, damaged("a block starts with the length %d and ends with %d", length, end)
	}
	return kind, whole[8 : len(whole)-4], nil
}

func (f *pcapngFile) addInterface(body []byte) error {
	if len(body) < 8 || len(f.interfaces) == maxInterfaces {
		return damaged("interface %d cannot be read", len(f.interfaces))
	}
	i := pcapngInterface{linkType: f.order.Uint16(body), snapLen: f.order.Uint32(body[4:]), perSecond: 1e6}
	for options := body[8:]; len(options) >= 4; {
		code := f.order.Uint16(options)
		end := 4 + int(f.order.Uint16(options[2:]))
		if end > len(options) {
			break
		}
		switch value := options[4:end]; {
		case code == optionName:
			i.name = string(bytes.TrimRight(value[:min(len(value), maxNameLen)], "\x00"))
		case code == optionOffset && len(value) == 8:
			i.offset = int64(f.order.Uint64(value))
		case code == optionResolution && len(value) == 1:
			i.perSecond = unitsPerSecond(value[0])
			if i.perSecond == 0 {
				return damaged("an interface has the time resolution %#x", value[0])
			}
		}
		options = options[(end+3)&^3:]
	}
	i.name = cmp.Or(i.name, strconv.Itoa(len(f.interfaces)))
	f.interfaces = append(f.interfaces, i)
	return nil
}

// unitsPerSecond is zero for a resolution too fine for 64 bits.
func unitsPerSecond(resolution byte) uint64 {
	switch {
	case resolution&0x80 != 0:
		return 1 << (resolution & 0x7f)
	case resolution > 19:
		return 0
	}
	return uint64(math.Pow10(int(resolution)))
}

func (i *pcapngInterface) time(units uint64) time.Time {
	const year9999 = 253402300799 // later times cannot be written as text
	hi, lo := bits.Mul64(units%i.perSecond, uint64(time.Second))
	nanoseconds, _ := bits.Div64(hi, lo, i.perSecond)
	seconds := int64(min(units/i.perSecond, year9999)) + min(max(i.offset, -year9999), year9999)
	return time.Unix(min(max(seconds, 0), year9999), int64(nanoseconds)).UTC()
}

func (f *pcapngFile) packet(kind uint32, body []byte) (frame, error) {
	if len(body) < packetHeadLen {
		return frame{}, damaged("a packet block has %d bytes", len(body))
	}
	index := f.order.Uint32(body)
	captured := f.order.Uint32(body[12:])
	data := body[packetHeadLen:]
	if kind == blockObsoletePacket {
		index = uint32(f.order.Uint16(body))
	}
	if index >= uint32(len(f.interfaces)) {
		return frame{}, damaged("a packet is from interface %d, of %d", index, len(f.interfaces))
	}
	if captured > uint32(len(data)) && len(body) < bufferLen-blockOverhead {
		return frame{}, damaged("a frame claims %d bytes in a block of %d", captured, len(data))
	}
	i := &f.interfaces[index]
	f.last = i.time(uint64(f.order.Uint32(body[4:]))<<32 | uint64(f.order.Uint32(body[8:])))
	return f.frame(i, data, captured, f.order.Uint32(body[16:])), nil
}

// simplePacket has no time of its own, and takes that of the frame before.
func (f *pcapngFile) simplePacket(body []byte) (frame, error) {
	if len(body) < 4 || len(f.interfaces) == 0 {
		return frame{}, damaged("a simple packet block has no length or no interface")
	}
	i := &f.interfaces[0]
	length := f.order.Uint32(body)
	if f.last.IsZero() {
		f.last = i.time(0)
	}
	return f.frame(i, body[4:], min(length, cmp.Or(i.snapLen, length)), length), nil
}

func (f *pcapngFile) frame(i *pcapngInterface, data []byte, captured, length uint32) frame {
	return frame{
		time: f.last, linkType: i.linkType, name: i.name, data: data[:min(captured, uint32(len(data)))], length: int(min(length, math.MaxInt32)),
	}
}
