//go:build unix

package daemon

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
)

func TestLogQueueIsBoundedAndCountsWhatItDrops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		queue := NewLogQueue(writer)
		fmt.Fprintln(queue, "first")
		synctest.Wait() // the queue now waits for the reader
		line := strings.Repeat("x", 1023) + "\n"
		for range 3000 {
			fmt.Fprint(queue, line)
		}
		router, err := ospfv3.New(ospfv3.Config{RouterID: 1, Instances: []ospfv3.Instance{{Areas: []ospfv3.Area{{}}}}})
		require.NoError(t, err)
		d := daemon{router: router, logs: queue}
		assert.Equal(t, uint64(1976), d.snapshot().Counters.LostLogRecords)

		var got bytes.Buffer
		var reading sync.WaitGroup
		reading.Go(func() { _, _ = got.ReadFrom(reader) })
		synctest.Wait()
		fmt.Fprintln(queue, "last")
		queue.Close()
		writer.Close()
		reading.Wait()
		rest, whole := strings.CutPrefix(got.String(), "first\n"+strings.Repeat(line, 1024))
		require.True(t, whole)
		assert.Regexp(t, `^time=\S+ level=WARN msg="log records were dropped[^"]*" count=1976\nlast\n$`, rest)
	})
}

func TestReloadThatWaitsComesBeforeARestart(t *testing.T) {
	for range 20 { // select chooses at random
		r := signals{make(chan os.Signal, 1), make(chan os.Signal, 1)}
		r.reload <- syscall.SIGHUP
		r.restart <- syscall.SIGUSR1
		var done []string
		r.serve(t.Context(), func() { done = append(done, "reload") }, func() { done = append(done, "restart") })
		require.Equal(t, []string{"reload", "restart"}, done)
	}
}
