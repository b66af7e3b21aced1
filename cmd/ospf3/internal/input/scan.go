// Package input reads captures and saved databases for the subcommands that work on files.
package input

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/packet/capture"
)

// A Scan is one pass over a capture or a saved database.
type Scan struct {
	Name string        // of the input, for messages
	Out  *bufio.Writer // standard output, which is flushed before each read and each warning

	stdin          io.Reader
	stdout, stderr io.Writer
	in             *progressReader
	// The progress line would mix with output that goes to the terminal as it is made.
	streaming bool
}

// NewScan prepares to read the named file, or standard input if the name is "-".
func NewScan(name string, stdin io.Reader, stdout, stderr io.Writer) *Scan {
	return &Scan{Name: name, Out: bufio.NewWriterSize(stdout, 64<<10), stdin: stdin, stdout: stdout, stderr: stderr}
}

// EachPacket calls each for every packet and every unreadable frame of a capture, and flushes the output.
func (s *Scan) EachPacket(each func(capture.Record, *capture.FrameError) error) (stats capture.Stats, _ error) {
	s.streaming = true
	err := s.open(func(in *bufio.Reader) (err error) {
		stats, err = s.read(in, each)
		return err
	})
	return stats, cmp.Or(err, s.Out.Flush())
}

// Warnf writes a warning to standard error.
func (s *Scan) Warnf(format string, args ...any) {
	s.Out.Flush() // an error shows again at the last flush
	fmt.Fprintf(s.stderr, "ospf3: warning: %s\n", output.Printable(fmt.Sprintf(format, args...)))
}

// open opens the input, calls use with it, and closes it.
func (s *Scan) open(use func(*bufio.Reader) error) error {
	s.in = &progressReader{in: s.stdin, out: s.Out}
	if s.Name == "-" {
		s.Name = "standard input"
	} else {
		file, err := os.Open(s.Name)
		if err != nil {
			return err
		}
		defer file.Close()
		if info, err := file.Stat(); err == nil {
			s.in.size = info.Size()
		}
		s.in.in = file
	}
	if isTerminal(s.stderr) && (!s.streaming || !isTerminal(s.stdout)) {
		s.in.progress, s.in.shownAt = s.stderr, time.Now()
	}
	defer s.in.clearProgress()
	return use(bufio.NewReader(s.in))
}

// read calls each for every packet and every unreadable frame. A capture that is cut short counts as read. If it is
// damaged further on, read returns that error beside the counts of what came before.
func (s *Scan) read(in io.Reader, each func(capture.Record, *capture.FrameError) error) (capture.Stats, error) {
	reader, err := capture.NewReader(in)
	if err != nil {
		return capture.Stats{}, fmt.Errorf("%s: %w", s.Name, err)
	}
	for err == nil {
		var record capture.Record
		record, err = reader.Next()
		if unreadable, ok := errors.AsType[*capture.FrameError](err); ok || err == nil {
			err = each(record, unreadable)
		}
	}
	s.in.clearProgress()
	return reader.Stats(), s.finish(reader.Stats(), err)
}

func (s *Scan) finish(stats capture.Stats, end error) error {
	switch {
	case errors.Is(end, capture.ErrCutShort):
		s.Warnf("%s: %v", s.Name, end)
	case !errors.Is(end, io.EOF):
		return fmt.Errorf("%s: %w", s.Name, end)
	}
	if err := stats.Err(); err != nil {
		return fmt.Errorf("%s: %w", s.Name, err)
	}
	for _, problem := range stats.Problems() {
		s.Warnf("%s", problem)
	}
	return nil
}
