//go:build unix

package control

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/clients"
)

func TestAnswerThatIsCutShortIsAnError(t *testing.T) {
	assert.ErrorContains(t, copyAnswer(io.Discard, bufio.NewReader(strings.NewReader("[\n{},"))), "cut short")
}

func TestControlSocketIsPrivateAndReplacesOnlyADeadOne(t *testing.T) {
	path := socketPath(t)
	first, err := Listen(path)
	require.NoError(t, err)
	info, err := os.Stat(path)
	require.NoError(t, err)
	assert.Equal(t, os.FileMode(0o600), info.Mode().Perm())
	_, err = Listen(path)
	assert.ErrorContains(t, err, "another router is running")

	first.(*net.UnixListener).SetUnlinkOnClose(false)
	require.NoError(t, first.Close())
	second, err := Listen(path)
	require.NoError(t, err)
	require.NoError(t, second.Close())

	require.NoError(t, os.WriteFile(path, nil, 0o600))
	_, err = Listen(path)
	assert.ErrorContains(t, err, "is no socket")
}

func TestClientsThatNeverSpeakOrNeverReadLockNobodyOut(t *testing.T) {
	path := socketPath(t)
	listener, err := Listen(path)
	require.NoError(t, err)
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	const size = 4 << 20 // more than a socket holds
	answer := make([]byte, size)
	serving.Go(func() {
		clients.Serve(t.Context(), listener, slog.New(slog.DiscardHandler), func(conn net.Conn) { // with no timeout to help
			if _, err := conn.Read(make([]byte, 1)); err == nil {
				_, _ = conn.Write(answer)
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
	for i := range 3 * clients.Max {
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

func TestClientTakesTheWholeAnswerBeforeItsReaderCanStall(t *testing.T) {
	p := &pager{answer: strings.NewReader(strings.Repeat("line\n", 100_000) + "\x00")}
	require.NoError(t, copyAnswer(p, bufio.NewReader(p.answer)))
	assert.Equal(t, []int{0}, p.unread)
}

func socketPath(t *testing.T) string {
	dir, err := os.MkdirTemp("", "ospf3") // t.TempDir can be too long for a socket
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	return filepath.Join(dir, "run", "control")
}

func TestRequestReachesItsHandlerAndItsErrorTheClient(t *testing.T) {
	path := socketPath(t)
	listener, err := Listen(path)
	require.NoError(t, err)
	handlers := Handlers{
		"echo": func(_ context.Context, r Request, w io.Writer) error {
			_, err := fmt.Fprint(w, r.JSON, r.Args["word"])
			return err
		},
		"silent": func(context.Context, Request, io.Writer) error { return nil },
		"refuse": func(context.Context, Request, io.Writer) error { return errors.New("two\nlines") },
		"break": func(_ context.Context, _ Request, w io.Writer) error {
			fmt.Fprint(w, "half")
			return errors.New("too late")
		},
	}
	var serving sync.WaitGroup
	t.Cleanup(serving.Wait)
	serving.Go(func() { Serve(t.Context(), listener, handlers, slog.New(slog.DiscardHandler)) })
	for _, c := range []struct {
		request     Request
		output, err string
	}{
		{request: Request{Name: "echo", JSON: true, Args: url.Values{"word": {"a b\n", "&"}}}, output: "true [a b\n &]"},
		{request: Request{Name: "silent"}},
		{request: Request{Name: "refuse"}, err: `two\nlines`},
		{request: Request{Name: "break"}, output: "half", err: "cut short"},
		{request: Request{Name: "fly"}, err: `does not know the request "fly"`},
	} {
		var out strings.Builder
		err := Ask(t.Context(), path, c.request, &out)
		assert.Equal(t, c.output, out.String(), c.request.Name)
		if c.err == "" {
			assert.NoError(t, err, c.request.Name)
		} else {
			assert.ErrorContains(t, err, c.err)
		}
	}
}

// After an upgrade, the new program talks to the router that still runs.
func TestRequestWithoutArgumentsKeepsItsReleasedForm(t *testing.T) {
	assert.Equal(t, "routes json\n", Request{Name: "routes", JSON: true}.encode())
	assert.Equal(t, "neighbors text\n", Request{Name: "neighbors"}.encode())
}
