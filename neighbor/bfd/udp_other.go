//go:build !linux

package bfd

import (
	"context"
	"errors"
	"fmt"
	"runtime"
)

func (*UDP) serveSockets(context.Context, chan struct{}) error {
	return fmt.Errorf("bfd: the UDP driver works on Linux, not on %s: %w", runtime.GOOS, errors.ErrUnsupported)
}
