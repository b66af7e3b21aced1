package control

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"strings"
	"time"
)

// Ask sends a request to the router at path, and copies its answer to stdout.
func Ask(ctx context.Context, path string, r Request, stdout io.Writer) error {
	return exchange(ctx, path, r, func(_ net.Conn, in *bufio.Reader) error { return copyAnswer(stdout, in) })
}

// Follow is Ask for an answer without end. It copies the output as it comes, and returns nil when ctx ends.
func Follow(ctx context.Context, path string, r Request, stdout io.Writer) error {
	err := exchange(ctx, path, r, func(conn net.Conn, in *bufio.Reader) error {
		buffered, _ := in.Peek(in.Buffered()) // it cannot fail for what is buffered
		if err := conn.SetDeadline(time.Time{}); err != nil {
			return err
		}
		if _, err := io.Copy(stdout, io.MultiReader(bytes.NewReader(buffered), conn)); err != nil {
			return err
		}
		return errors.New("the router has stopped, or has closed the connection for another client")
	})
	if ctx.Err() != nil {
		return nil
	}
	return err
}

// exchange sends a request, and calls read for what follows the status "ok".
func exchange(ctx context.Context, path string, r Request, read func(net.Conn, *bufio.Reader) error) error {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%s: %w", ownerOnly, err)
	} else if err != nil {
		return fmt.Errorf("no router answers: %w", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	_, _ = io.WriteString(timeoutConn{conn}, r.encode()) // a router that refuses us has closed, and its answer says why
	in := bufio.NewReaderSize(timeoutConn{conn}, 64<<10)
	status, err := in.ReadSlice('\n')
	if err != nil {
		return fmt.Errorf("no answer from the router: %w", err)
	}
	if text := strings.TrimSpace(string(status)); text != statusOK {
		return errors.New(text)
	}
	return read(conn, in)
}

// copyAnswer takes the whole answer before it writes any, so that a pager keeps only this process waiting.
func copyAnswer(stdout io.Writer, in *bufio.Reader) error {
	answer, cut := in.ReadBytes(endOfAnswer)
	if _, err := stdout.Write(bytes.TrimSuffix(answer, []byte{endOfAnswer})); err != nil {
		return err
	}
	if cut != nil {
		return fmt.Errorf("the router's answer is cut short: %w", cut)
	}
	return nil
}
