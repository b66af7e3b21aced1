//go:build !linux

package transport

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"runtime"
)

// A rawSocket is never opened on this system.
type rawSocket struct{}

func openRaw(string, string) (*rawSocket, error) {
	return nil, fmt.Errorf("transport: raw sockets work on Linux, not on %s: %w", runtime.GOOS, errors.ErrUnsupported)
}

func (*rawSocket) close()                               {}
func (*rawSocket) serve(context.Context, Handler) error { return errors.ErrUnsupported }
func (*rawSocket) send([]Packet) error                  { return errors.ErrUnsupported }
func (*rawSocket) join(string, netip.Addr) error        { return errors.ErrUnsupported }
func (*rawSocket) leave(string, netip.Addr) error       { return errors.ErrUnsupported }
