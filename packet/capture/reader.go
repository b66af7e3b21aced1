package capture

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3/internal/fragment"
)

// A Reader finds the OSPFv3 packets in a capture. Its memory is bounded, whatever the file claims.
type Reader struct {
	file      frameSource
	stats     Stats
	fragments fragment.Reassembler
	failure   error

	// The state of the current frame.
	frame    frame
	record   Record
	linkName []byte // the name of its link
	depth    int
	found    bool
	err      error
}

// NewReader reads the start of a capture. A file of another kind gives [ErrFormat].
func NewReader(in io.Reader) (*Reader, error) {
	file, err := openFile(in)
	if err != nil {
		return nil, err
	}
	return &Reader{file: file, stats: Stats{UnknownLinkTypes: map[uint16]int{}}}, nil
}

// Next returns the next OSPFv3 packet, whose Data is valid until the next call. Other traffic is skipped.
// After a [FrameError] reading may go on. Any other error is final: [io.EOF] at the proper end, [ErrCutShort],
// [ErrDamaged], or that of the input.
func (r *Reader) Next() (Record, error) {
	for r.failure == nil {
		r.frame, r.failure = r.file.next()
		if r.failure != nil {
			if !errors.Is(r.failure, io.EOF) {
				r.failure = fmt.Errorf("after frame %d: %w", r.stats.Frames, r.failure)
			}
			break
		}
		r.stats.Frames++
		if r.frame.notPacket {
			continue
		}
		if r.frame.time.After(r.stats.End) {
			r.stats.End = r.frame.time
		}
		r.linkName = append(r.linkName[:0], r.frame.name...)
		r.depth = 0
		r.found = false
		r.err = nil
		r.link(r.frame.linkType, r.frame.data)
		if r.err != nil {
			return Record{}, &FrameError{Frame: r.stats.Frames, Err: r.err}
		}
		if r.found {
			if r.record.Interface != string(r.linkName) {
				r.record.Interface = string(r.linkName)
			}
			r.stats.Packets++
			r.record.Frame = r.stats.Frames
			r.record.Time = r.frame.time
			return r.record, nil
		}
	}
	return Record{}, r.failure
}

// Stats returns the counts so far.
func (r *Reader) Stats() Stats {
	s := r.stats
	s.UnknownLinkTypes = maps.Clone(s.UnknownLinkTypes)
	s.Fragments = r.fragments.Abandoned() + r.fragments.Waiting()
	return s
}

// Problems describes, for people, what may have kept OSPFv3 packets from being read. It is empty if nothing has.
func (s Stats) Problems() (problems []string) {
	note := func(count int, text string) {
		if count > 0 {
			problems = append(problems, fmt.Sprintf("%d %s", count, text))
		}
	}
	note(s.Snapped, "frames are cut by a short snap length; capture with -s 0")
	note(s.Encrypted, "packets on the local link are encrypted with ESP")
	note(s.OverIPv4, "packets are OSPFv3 over IPv4 (RFC 7949), which is not read")
	note(s.Fragments, "packets lack some of their fragments; a capture filter for protocol 89 alone misses fragments")
	for _, kind := range slices.Sorted(maps.Keys(s.UnknownLinkTypes)) {
		note(s.UnknownLinkTypes[kind], fmt.Sprintf("frames have the unknown link type %d", kind))
	}
	if s.Packets == 0 {
		note(s.OtherESP, "packets are encrypted with ESP")
		note(s.OSPFv2, "packets are OSPFv2")
	}
	return problems
}

// Err returns an error that names the causes if the capture gave no OSPFv3 packet, and otherwise nil.
func (s Stats) Err() error {
	if s.Packets > 0 {
		return nil
	}
	return errors.New(strings.Join(append([]string{fmt.Sprintf("no OSPFv3 packet in %d frames", s.Frames)}, s.Problems()...), "; "))
}
