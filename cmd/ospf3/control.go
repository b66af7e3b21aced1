package main

import (
	"bufio"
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
	"sync"
	"time"

	"github.com/ospfv3/ospfv3"
)

// The control protocol is private to this command. The client sends one line, "TOPIC FORMAT". The router answers "ok"
// or an error on one line, then the report, then a zero byte, which shows that the report is whole.
const (
	defaultControl = "/run/ospf3/ospf3.sock"
	endOfReport    = 0

	maxClients    = 8
	maxRequestLen = 64
	stallTimeout  = 30 * time.Second
)

// listenControl opens a socket that only its owner can use, in place of one that a killed router has left.
func listenControl(path string) (net.Listener, error) {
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

// serveClients answers at most maxClients at once, until ctx ends. It closes the listener and the connections.
func serveClients(ctx context.Context, listener net.Listener, log *slog.Logger, answer func(net.Conn)) {
	var clients sync.WaitGroup
	for range maxClients {
		clients.Go(func() {
			for ctx.Err() == nil {
				conn, err := listener.Accept()
				if err == nil {
					keepOpen := context.AfterFunc(ctx, func() { conn.Close() })
					answer(conn)
					keepOpen()
					conn.Close()
					continue
				}
				select {
				case <-ctx.Done():
				case <-time.After(time.Second):
					log.Warn("cannot accept a client", "error", err)
				}
			}
		})
	}
	<-ctx.Done()
	listener.Close()
	clients.Wait()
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
		return fmt.Errorf("the control socket is open to its owner only: %w", err)
	} else if err != nil {
		return fmt.Errorf("no router answers: %w", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if _, err := fmt.Fprintln(impatient{conn}, topic, format); err != nil {
		return err
	}
	return copyReport(stdout, bufio.NewReaderSize(impatient{conn}, 64<<10))
}

func copyReport(stdout io.Writer, in *bufio.Reader) error {
	status, err := in.ReadSlice('\n')
	if err != nil {
		return fmt.Errorf("no answer from the router: %w", err)
	}
	if text := strings.TrimSpace(string(status)); text != "ok" {
		return errors.New(text)
	}
	for {
		part, err := in.ReadSlice(endOfReport)
		whole := err == nil
		if whole {
			part = part[:len(part)-1]
		}
		if _, err := stdout.Write(part); err != nil || whole {
			return err
		}
		if !errors.Is(err, bufio.ErrBufferFull) {
			return fmt.Errorf("the router's answer is cut short: %w", err)
		}
	}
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
