//go:build !unix

package main

import (
	"errors"
	"fmt"
	"net"
	"os"
)

func restartSignals() []os.Signal { return nil }

func listenPrivately(string) (net.Listener, error) {
	return nil, fmt.Errorf("a socket for its owner only: %w", errors.ErrUnsupported)
}
