//go:build unix

package main

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLogQueueIsBoundedAndCountsWhatItDrops(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader, writer := io.Pipe()
		queue := newLogQueue(writer)
		fmt.Fprintln(queue, "first")
		synctest.Wait() // the queue now waits for the reader
		line := strings.Repeat("x", 1023) + "\n"
		for range 3000 {
			fmt.Fprint(queue, line)
		}
		var got bytes.Buffer
		var reading sync.WaitGroup
		reading.Go(func() { _, _ = got.ReadFrom(reader) })
		synctest.Wait()
		fmt.Fprintln(queue, "last")
		queue.close()
		writer.Close()
		reading.Wait()
		rest, whole := strings.CutPrefix(got.String(), "first\n"+strings.Repeat(line, 1024))
		require.True(t, whole)
		assert.Regexp(t, `^time=\S+ level=WARN msg="log records were dropped[^"]*" count=1976\nlast\n$`, rest)
	})
}

func TestReloadThatWaitsComesBeforeARestart(t *testing.T) {
	for range 20 { // select chooses at random
		r := requests{make(chan os.Signal, 1), make(chan os.Signal, 1)}
		r.reload <- syscall.SIGHUP
		r.restart <- syscall.SIGUSR1
		var done []string
		r.serve(t.Context(), func() { done = append(done, "reload") }, func() { done = append(done, "restart") })
		require.Equal(t, []string{"reload", "restart"}, done)
	}
}

func TestClientsThatNeverSpeakOrNeverReadLockNobodyOut(t *testing.T) {
	path := socketPath(t)
	listener, err := listenControl(path)
	require.NoError(t, err)
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	const size = 4 << 20 // more than a socket holds
	report := make([]byte, size)
	serving.Go(func() {
		serveClients(t.Context(), listener, slog.New(slog.DiscardHandler), func(conn net.Conn) { // with no timeout to help
			if _, err := conn.Read(make([]byte, 1)); err == nil {
				_, _ = conn.Write(report)
			}
		})
	})
	dial := func(request string) net.Conn {
		conn, err := net.Dial("unix", path)
		require.NoError(t, err)
		t.Cleanup(func() { conn.Close() })
		if request != "" {
			_, err = io.WriteString(conn, request)
			require.NoError(t, err)
			_, err = conn.Read(make([]byte, 1))
			require.NoError(t, err)
		}
		return conn
	}
	oldest := dial("")
	for i := range 3 * maxClients {
		dial([]string{"", "?"}[i%2])
	}
	rest, err := io.ReadAll(dial("?"))
	require.NoError(t, err)
	assert.Len(t, rest, size-1)
	_, err = oldest.Read(make([]byte, 1))
	assert.ErrorIs(t, err, io.EOF, "their number is bounded")
}

// A pager is a writer that notes how much of the router's answer was unread when it was first written to.
type pager struct {
	answer *strings.Reader
	unread []int
}

func (p *pager) Write(b []byte) (int, error) {
	p.unread = append(p.unread, p.answer.Len())
	return len(b), nil
}

func TestShowTakesTheWholeReportBeforeItsReaderCanStall(t *testing.T) {
	p := &pager{answer: strings.NewReader("ok\n" + strings.Repeat("line\n", 100_000) + "\x00")}
	require.NoError(t, copyReport(p, bufio.NewReader(p.answer)))
	assert.Equal(t, []int{0}, p.unread)
}

func TestMetricsAddressInUseIsFatal(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer taken.Close()
	_, err = listenMetrics(t.Context(), taken.Addr().String(), slog.New(slog.DiscardHandler))
	assert.ErrorIs(t, err, syscall.EADDRINUSE)
}
