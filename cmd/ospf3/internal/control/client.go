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
)

// Ask sends a request to the router at path, and copies its answer to stdout.
func Ask(ctx context.Context, path string, r Request, stdout io.Writer) error {
	conn, err := new(net.Dialer).DialContext(ctx, "unix", path)
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%s: %w", ownerOnly, err)
	} else if err != nil {
		return fmt.Errorf("no router answers: %w", err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	_, _ = io.WriteString(timeoutConn{conn}, r.encode()) // a router that refuses us has closed, and its answer says why
	return copyAnswer(stdout, bufio.NewReaderSize(timeoutConn{conn}, 64<<10))
}

// copyAnswer takes the whole answer before it writes any, so that a pager keeps only this process waiting.
func copyAnswer(stdout io.Writer, in *bufio.Reader) error {
	status, err := in.ReadSlice('\n')
	if err != nil {
		return fmt.Errorf("no answer from the router: %w", err)
	}
	if text := strings.TrimSpace(string(status)); text != statusOK {
		return errors.New(text)
	}
	answer, cut := in.ReadBytes(endOfAnswer)
	if _, err := stdout.Write(bytes.TrimSuffix(answer, []byte{endOfAnswer})); err != nil {
		return err
	}
	if cut != nil {
		return fmt.Errorf("the router's answer is cut short: %w", cut)
	}
	return nil
}
