package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/pflag"

	"github.com/ospfv3/ospfv3/packet/capture"
)

// A scan is one pass over a capture or a saved database.
type scan struct {
	streams
	name string
	in   *input
	out  *bufio.Writer
	// The progress line would mix with output that goes to the terminal as it is made.
	outputAsItGoes bool
}

func newScan(s streams, flags *pflag.FlagSet, args []string) (*scan, error) {
	if err := parse(flags, args, 1); err != nil {
		return nil, err
	}
	if flags.NArg() == 0 {
		return nil, usageErrorf("a capture is required, or - for standard input")
	}
	return &scan{streams: s, name: flags.Arg(0), out: bufio.NewWriterSize(s.stdout, 64<<10)}, nil
}

func (s *scan) warnf(format string, args ...any) {
	s.out.Flush() // an error shows again at the last flush
	fmt.Fprintf(s.stderr, "ospf3: warning: %s\n", printable(fmt.Sprintf(format, args...)))
}

// open gives the input to use.
func (s *scan) open(use func(*bufio.Reader) error) error {
	s.in = &input{in: s.stdin, out: s.out}
	if s.name == "-" {
		s.name = "standard input"
	} else {
		file, err := os.Open(s.name)
		if err != nil {
			return err
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil {
			s.in.size = info.Size()
		}
		s.in.in = file
	}
	if isTerminal(s.stderr) && (!s.outputAsItGoes || !isTerminal(s.stdout)) {
		s.in.progress, s.in.shownAt = s.stderr, time.Now()
	}
	defer s.in.clearProgress()
	return use(bufio.NewReader(s.in))
}

// read calls each for every packet and every unreadable frame. A capture that is cut short counts as read. If it is
// damaged further on, read returns that error beside the counts of what came before.
func (s *scan) read(in io.Reader, each func(capture.Record, *capture.FrameError) error) (capture.Stats, error) {
	reader, err := capture.NewReader(in)
	if err != nil {
		return capture.Stats{}, fmt.Errorf("%s: %w", s.name, err)
	}
	for err == nil {
		var record capture.Record
		record, err = reader.Next()
		if unreadable, ok := errors.AsType[*capture.FrameError](err); ok || err == nil {
			err = each(record, unreadable)
		}
	}
	s.in.clearProgress()
	return reader.Stats(), s.conclude(reader.Stats(), err)
}

func (s *scan) conclude(stats capture.Stats, end error) error {
	switch {
	case errors.Is(end, capture.ErrCutShort):
		s.warnf("%s: %v", s.name, end)
	case !errors.Is(end, io.EOF):
		return fmt.Errorf("%s: %w", s.name, end)
	}
	if err := stats.Err(); err != nil {
		return fmt.Errorf("%s: %w", s.name, err)
	}
	for _, problem := range stats.Problems() {
		s.warnf("%s", problem)
	}
	return nil
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	null, _ := os.Stat(os.DevNull)
	return err == nil && info.Mode()&os.ModeCharDevice != 0 && !os.SameFile(info, null)
}

const progressGap = 250 * time.Millisecond

// An input flushes the output before it waits, so that a live capture on a pipe shows packets as they come.
type input struct {
	in         io.Reader
	out        *bufio.Writer
	read, size int64

	progress io.Writer // nil if none is shown
	shownAt  time.Time
	shown    bool
}

func (in *input) Read(b []byte) (int, error) {
	if err := in.out.Flush(); err != nil {
		return 0, err
	}
	if in.progress != nil && time.Since(in.shownAt) >= progressGap {
		in.shownAt, in.shown = time.Now(), true
		fmt.Fprintf(in.progress, "\rread %d MiB", in.read>>20)
		if in.size > 0 {
			fmt.Fprintf(in.progress, " of %d (%d%%)", in.size>>20, 100*in.read/in.size)
		}
	}
	n, err := in.in.Read(b)
	in.read += int64(n)
	return n, err
}

func (in *input) clearProgress() {
	if in.shown {
		fmt.Fprint(in.progress, "\r\x1b[K")
		in.shown = false
	}
}
