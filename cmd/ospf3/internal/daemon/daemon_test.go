//go:build unix

package daemon

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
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

func TestStatusHasTheConfigurationInForce(t *testing.T) {
	d := &daemon{path: filepath.Join(t.TempDir(), "ospf3.yaml"), logs: new(LogQueue)}
	write := func(top, instance string) {
		text := top + "\nrouter-id: 1\ninstances: [{areas: [{interfaces: [{name: eth0}]}], " + instance + "}]"
		require.NoError(t, os.WriteFile(d.path, []byte(text), 0o600))
	}
	drained := func() bool { return d.reportState().Config.Instances[0].StubRouter.MaxMetric }
	write("", "stub-router: false")
	s, err := config.Load(d.path)
	require.NoError(t, err)
	d.setSettings(s)
	d.router, err = ospfv3.New(s.Router)
	require.NoError(t, err)

	write("control: /run/other.sock", "stub-router: true")
	assert.ErrorContains(t, d.reload(), "needs a restart")
	assert.False(t, drained())

	write("", "stub-router: true")
	assert.NoError(t, d.reload())
	assert.True(t, drained())
}
