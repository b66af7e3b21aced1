package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
)

// The control protocol is private to this command. The client sends one line, "TOPIC FORMAT". The router answers "ok"
// or an error on one line, then the report, then a zero byte, which shows that the report is whole.
const (
	defaultControl = "/run/ospf3/ospf3.sock"
	endOfReport    = 0

	maxRequestLen = 64
	stallTimeout  = 30 * time.Second

	ownerOnly = "the control socket is open to its owner only"
)

// listenControl opens a socket that only its owner can use, in place of one that a killed router has left.
func listenControl(path string) (net.Listener, error) {
	if strings.IndexAny(path, "@\x00") == 0 {
		listener, err := listenAbstract(path)
		if err != nil {
			return nil, fmt.Errorf("control socket: %w", err)
		}
		return listener, nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return nil, fmt.Errorf("control socket: %w", err)
	}
	if info, err := os.Lstat(path); err == nil {
		if info.Mode().Type() != fs.ModeSocket {
			return nil, fmt.Errorf("control socket: %s exists and is no socket", path)
		}
		if conn, err := net.DialTimeout("unix", path, time.Second); err == nil {
			conn.Close()
			return nil, fmt.Errorf("control socket: another router is running at %s", path)
		}
		if err := os.Remove(path); err != nil {
			return nil, fmt.Errorf("control socket: %w", err)
		}
	}
	listener, err := listenPrivately(path)
	if err != nil {
		return nil, fmt.Errorf("control socket: %w", err)
	}
	return listener, nil
}

func serveControl(ctx context.Context, listener net.Listener, router *ospfv3.Router, log *slog.Logger) {
	serveClients(ctx, listener, log, func(conn net.Conn) { answer(conn, router) })
}

// answer ignores errors: they are those of a client that has gone.
func answer(conn net.Conn, router *ospfv3.Router) {
	line, err := bufio.NewReader(io.LimitReader(impatient{conn}, maxRequestLen)).ReadString('\n')
	if err != nil {
		return
	}
	out := bufio.NewWriterSize(impatient{conn}, 64<<10)
	defer out.Flush()
	topic, format, _ := strings.Cut(strings.TrimSpace(line), " ")
	r, ok := reportOn(topic)
	if !ok {
		fmt.Fprintf(out, "the router does not know the topic %q\n", topic)
		return
	}
	write := r.text
	if format == "json" {
		write = r.json
	}
	fmt.Fprintln(out, "ok")
	if write(out, router.Snapshot()) == nil {
		_ = out.WriteByte(endOfReport)
	}
}

func show(ctx context.Context, args []string, stdout io.Writer) error {
	flags := newFlags()
	path, asJSON := flags.String("control", defaultControl, ""), flags.Bool("json", false, "")
	if err := parse(flags, args, 1); err != nil {
		return err
	}
	topic, format := flags.Arg(0), "text"
	if _, ok := reportOn(topic); !ok {
		return usageErrorf("show needs one of neighbors, interfaces, database, routes and counters, not %q", topic)
	}
	if *asJSON {
		format = "json"
	}
	conn, err := new(net.Dialer).DialContext(ctx, "unix", *path)
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%s: %w", ownerOnly, err)
	} else if err != nil {
		return fmt.Errorf("no router answers: %w", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	_, _ = fmt.Fprintln(impatient{conn}, topic, format) // a router that refuses us has closed, and its answer says why
	return copyReport(stdout, bufio.NewReaderSize(impatient{conn}, 64<<10))
}

// copyReport takes the whole report before it writes any, so that a pager keeps only this process waiting.
func copyReport(stdout io.Writer, in *bufio.Reader) error {
	status, err := in.ReadSlice('\n')
	if err != nil {
		return fmt.Errorf("no answer from the router: %w", err)
	}
	if text := strings.TrimSpace(string(status)); text != "ok" {
		return errors.New(text)
	}
	report, cut := in.ReadBytes(endOfReport)
	if _, err := stdout.Write(bytes.TrimSuffix(report, []byte{endOfReport})); err != nil {
		return err
	}
	if cut != nil {
		return fmt.Errorf("the router's answer is cut short: %w", cut)
	}
	return nil
}

// impatient gives up on a peer that stalls.
type impatient struct{ conn net.Conn }

func (c impatient) Read(b []byte) (int, error) {
	_ = c.conn.SetDeadline(time.Now().Add(stallTimeout)) // if this fails, so does the read
	return c.conn.Read(b)
}

func (c impatient) Write(b []byte) (int, error) {
	_ = c.conn.SetDeadline(time.Now().Add(stallTimeout))
	return c.conn.Write(b)
}
