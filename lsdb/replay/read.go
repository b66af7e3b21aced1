package replay

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
)

const (
	gapsShown = 5
	peekLen   = 64 << 10 // in which a file must show its kind
	// Timestamps that go back by less are taken for packets that were recorded out of order.
	clockTolerance = time.Second
)

// ErrNotCapture is the error of asking a saved database about time.
var ErrNotCapture = errors.New("it is a database of one moment, and only a capture has times")

// An Input is what a capture or a saved database holds.
type Input struct {
	Databases  []Database // by Instance ID
	Start, End time.Time  // of a capture: its first OSPF packet, and its latest frame
	earliest   time.Time  // before Start if the clock steps back
	Warnings   []string   // what is uncertain about all of it, for people
}

// A Database is the LSDB of one instance in an [Input].
type Database struct {
	InstanceID packet.InstanceID
	LSDB       *lsdb.Snapshot
	Owner      lsa.RouterID // the router that a saved database is from, if that is known
	Warnings   []string     // which LSAs are missing or damaged, for people
}

// Read reads a pcap or pcapng capture, what "ospf3 show database --json" prints, or FRR's "show ipv6 ospf6 database dump".
//
// Of a capture it takes the packets up to and including the moment at, or all for the zero Moment. If the capture is
// damaged, it returns what came before the damage beside the error.
func Read(in io.Reader, at Moment) (Input, error) {
	buffered := bufio.NewReaderSize(in, peekLen)
	read := savedReader(buffered)
	if read == nil {
		return readCapture(buffered, at)
	}
	if !at.IsZero() {
		return Input{}, ErrNotCapture
	}
	databases, err := read(buffered)
	return Input{Databases: databases}, err
}

// savedReader returns the function that reads the input, or nil if that is no saved database.
func savedReader(in *bufio.Reader) func(io.Reader) ([]Database, error) {
	const magicLen = 24 // every capture has a zero in its first bytes, and a live one must not be waited for
	if start, _ := in.Peek(magicLen); bytes.IndexByte(start, 0) >= 0 {
		return nil
	}
	switch start, _ := in.Peek(peekLen); {
	case bytes.HasPrefix(bytes.TrimSpace(start), []byte("{")):
		return readSaved
	case bytes.Contains(start, []byte(frrHeading)):
		return readFRRDump
	}
	return nil
}

func readCapture(in io.Reader, at Moment) (Input, error) {
	var rebuilt Replay
	var until time.Time
	input, err := scan(in, func(start time.Time, record capture.Record, p *packet.Packet) error {
		if until.IsZero() {
			until = at.In(start)
		}
		if at.IsZero() || !record.Time.After(until) {
			rebuilt.Add(record.Time, record.Interface, p)
		}
		return nil
	})
	if outside := input.check(at); outside != nil {
		return input, cmp.Or(err, outside)
	}
	rebuilt.Advance(cmp.Or(until, input.End))
	input.Databases = rebuilt.databases()
	return input, err
}

func (r *Replay) databases() (all []Database) {
	for _, in := range r.Instances() {
		all = append(all, Database{InstanceID: in.ID, LSDB: in.DB.Snapshot(r.now), Warnings: in.warnings()})
	}
	return all
}

// check returns an error if a moment is outside the capture, and warns of one that is ambiguous.
func (input *Input) check(moments ...Moment) error {
	for _, m := range moments {
		t := m.In(input.Start)
		if err := m.Check(input.Start, input.End); err != nil && (t.Before(input.earliest) || t.After(input.End)) {
			return err
		}
		if m.kind == timeOfDay && !t.AddDate(0, 0, 1).After(input.End) {
			input.warnf("the capture has %v on several days; this is %s", m, t.Format(time.RFC3339))
		}
	}
	return nil
}

func (input *Input) warnf(format string, args ...any) {
	input.Warnings = append(input.Warnings, fmt.Sprintf(format, args...))
}

// scan calls each for every packet that can be decoded. A capture that is cut short counts as read.
func scan(in io.Reader, each func(start time.Time, record capture.Record, p *packet.Packet) error) (Input, error) {
	reader, err := capture.NewReader(in)
	if err != nil {
		return Input{}, err
	}
	var input Input
	var decoder packet.Decoder
	var previous time.Time
	var malformed, stepsBack, firstStep int
	for err == nil {
		var record capture.Record
		record, err = reader.Next()
		if err != nil {
			if _, unreadable := errors.AsType[*capture.FrameError](err); unreadable {
				err = nil // the reader counts it
			}
			continue
		}
		if input.Start.IsZero() {
			input.Start = record.Time
		}
		if previous.Sub(record.Time) > clockTolerance {
			stepsBack++
			firstStep = cmp.Or(firstStep, record.Frame)
		}
		previous = record.Time
		if input.earliest.IsZero() || record.Time.Before(input.earliest) {
			input.earliest = record.Time
		}
		p, decodeErr := decoder.Decode(record.Data)
		if decodeErr != nil {
			malformed++
		}
		if p != nil && p.Body != nil {
			err = each(input.Start, record, p)
		}
	}
	stats := reader.Stats()
	input.End = stats.End
	switch {
	case errors.Is(err, capture.ErrCutShort):
		input.warnf("%v", err)
	case !errors.Is(err, io.EOF):
		return input, err
	}
	if err := stats.Err(); err != nil {
		return input, err
	}
	input.Warnings = append(input.Warnings, stats.Problems()...)
	if malformed > 0 {
		input.warnf("%d packets are malformed; ospf3 decode shows how", malformed)
	}
	if stepsBack > 0 {
		input.warnf("the clock steps back %d times, first at frame %d: it was set, or captures were joined, so times and ages are uncertain",
			stepsBack, firstStep)
	}
	return input, nil
}

func (in *Instance) warnings() (warnings []string) {
	if in.Damaged > 0 {
		warnings = append(warnings, fmt.Sprintf("instance %d: %d LSAs have a wrong checksum or are malformed, and are not used", in.ID, in.Damaged))
	}
	if gaps := in.Missing(); len(gaps) > 0 {
		warnings = append(warnings, fmt.Sprintf("instance %d: %d LSAs are missing from the capture, so routes may be missing or wrong", in.ID, len(gaps)))
		for _, gap := range gaps[:min(len(gaps), gapsShown)] {
			warnings = append(warnings, fmt.Sprint("missing: ", gap))
		}
	}
	return warnings
}
