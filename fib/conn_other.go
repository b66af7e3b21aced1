//go:build !linux

package fib

import (
	"errors"
	"fmt"
	"runtime"
)

// A conn is never opened on this system.
type conn struct{}

func dial(Config) (*conn, error) {
	return nil, fmt.Errorf("kernel routes work on Linux, not on %s: %w", runtime.GOOS, errors.ErrUnsupported)
}

func (*conn) close() error                     { return errors.ErrUnsupported }
func (*conn) list(func(routeKey, []hop)) error { return errors.ErrUnsupported }
func (*conn) execute([]request) error          { return errors.ErrUnsupported }
