package capture

import (
	"bufio"
	"bytes"
	"compress/flate"
	"compress/gzip"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"time"
)

const (
	// Only this much of a record is looked at. It is twice libpcap's largest snap length.
	bufferLen = 512 << 10
	// No tool writes a larger record, so a larger claim is damage.
	maxRecordLen = 256 << 20
)

var be = binary.BigEndian

type frame struct {
	time     time.Time
	linkType uint16
	name     string // of the interface
	data     []byte
	length   int // on the wire

	notPacket bool // it only takes up a frame number
}

// A frameSource returns frames whose data is valid until the next call.
type frameSource interface {
	next() (frame, error)
}

func openFile(in io.Reader) (frameSource, error) {
	s := &stream{in: bufio.NewReaderSize(in, bufferLen)}
	magic, err := s.in.Peek(4)
	if bytes.HasPrefix(magic, []byte{0x1f, 0x8b}) {
		var unzipped *gzip.Reader
		unzipped, err = gzip.NewReader(s.in)
		if err != nil {
			return nil, inputError(err)
		}
		s.in = bufio.NewReaderSize(unzipped, bufferLen)
		magic, err = s.in.Peek(4)
	}
	switch {
	case errors.Is(err, io.EOF) && len(magic) == 0:
		return nil, fmt.Errorf("%w: it is empty", ErrFormat)
	case errors.Is(err, io.EOF):
		return nil, fmt.Errorf("%w: it has only %d bytes", ErrFormat, len(magic))
	case err != nil:
		return nil, inputError(err)
	case be.Uint32(magic) == blockSection:
		return &pcapngFile{stream: s}, nil
	}
	if file := recognizePcap(s, magic); file != nil {
		return file, file.readHeader()
	}
	for _, format := range []struct {
		start string
		name  string
	}{
		{"\x28\xb5\x2f\xfd", "zstd"},
		{"\xfd7zX", "xz"},
		{"BZh", "bzip2"},
		{"\x04\x22\x4d\x18", "lz4"},
		{"PK\x03\x04", "zip"},
	} {
		if bytes.HasPrefix(magic, []byte(format.start)) {
			return nil, fmt.Errorf("%w: it is compressed with %s, and only gzip is read", ErrFormat, format.name)
		}
	}
	return nil, fmt.Errorf("%w: it starts with %q", ErrFormat, magic)
}

// A stream returns slices of its fixed buffer, so that no length in a file decides an allocation.
type stream struct {
	in *bufio.Reader
}

// more returns io.EOF at the proper end of the input.
func (s *stream) more() error {
	_, err := s.in.Peek(1)
	if err != nil && !errors.Is(err, io.EOF) {
		return inputError(err)
	}
	return err
}

// take returns the next n bytes, at most bufferLen, which are valid until the stream is used again.
func (s *stream) take(n int) ([]byte, error) {
	b, err := s.in.Peek(n)
	if err != nil {
		return nil, inputError(err)
	}
	return b, s.skip(n)
}

func (s *stream) skip(n int) error {
	if _, err := s.in.Discard(n); err != nil {
		return inputError(err)
	}
	return nil
}

// takeStart is take for a record of any size: it returns at most the first bufferLen bytes.
func (s *stream) takeStart(n int) ([]byte, error) {
	b, err := s.take(min(n, bufferLen))
	if err != nil || n == len(b) {
		return b, err
	}
	return bytes.Clone(b), s.skip(n - len(b))
}

func inputError(err error) error {
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return ErrCutShort
	case errors.Is(err, gzip.ErrChecksum), errors.Is(err, gzip.ErrHeader), errors.As(err, new(flate.CorruptInputError)):
		return fmt.Errorf("%w: %w", ErrDamaged, err)
	}
	return err
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDamaged, fmt.Sprintf(format, args...))
}
