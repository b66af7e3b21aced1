package input

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"time"
)

const progressInterval = 250 * time.Millisecond

// A progressReader shows how much has been read. It flushes the output before it waits,
// so that a live capture on a pipe shows packets as they come.
type progressReader struct {
	in         io.Reader
	out        *bufio.Writer
	read, size int64

	progress io.Writer // nil if none is shown
	shownAt  time.Time
	shown    bool
}

func (in *progressReader) Read(b []byte) (int, error) {
	if err := in.out.Flush(); err != nil {
		return 0, err
	}
	if in.progress != nil && time.Since(in.shownAt) >= progressInterval {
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

func (in *progressReader) clearProgress() {
	if in.shown {
		fmt.Fprint(in.progress, "\r\x1b[K")
		in.shown = false
	}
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
