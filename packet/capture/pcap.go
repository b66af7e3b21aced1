package capture

import (
	"encoding/binary"
	"math"
	"time"
)

const (
	pcapHeaderLen = 24
	pcapRecordLen = 16

	magicMicroseconds = 0xa1b2c3d4
	magicNanoseconds  = 0xa1b23c4d
	magicModified     = 0xa1b2cd34 // with eight more bytes in each record's header
)

// A pcapFile is the classic format of libpcap.
type pcapFile struct {
	*stream
	order     binary.ByteOrder
	unit      time.Duration
	recordLen int
	linkType  uint16
}

func recognizePcap(s *stream, magic []byte) *pcapFile {
	for _, order := range []binary.ByteOrder{binary.BigEndian, binary.LittleEndian} {
		f := &pcapFile{stream: s, order: order, unit: time.Microsecond, recordLen: pcapRecordLen}
		switch order.Uint32(magic) {
		case magicMicroseconds:
		case magicNanoseconds:
			f.unit = time.Nanosecond
		case magicModified:
			f.recordLen += 8
		default:
			continue
		}
		return f
	}
	return nil
}

func (f *pcapFile) readHeader() error {
	header, err := f.take(pcapHeaderLen)
	if err == nil {
		f.linkType = uint16(f.order.Uint32(header[20:])) // the upper bits tell of a frame check sequence
	}
	return err
}

func (f *pcapFile) next() (frame, error) {
	if err := f.more(); err != nil {
		return frame{}, err
	}
	header, err := f.take(f.recordLen)
	if err != nil {
		return frame{}, err
	}
	next := frame{
		time:     time.Unix(int64(f.order.Uint32(header)), int64(f.order.Uint32(header[4:]))*int64(f.unit)).UTC(),
		linkType: f.linkType,
		length:   int(min(f.order.Uint32(header[12:]), math.MaxInt32)),
	}
	captured := f.order.Uint32(header[8:])
	if captured > maxRecordLen {
		return frame{}, damaged("a frame claims %d bytes", captured)
	}
	next.data, err = f.takeStart(int(captured))
	return next, err
}
