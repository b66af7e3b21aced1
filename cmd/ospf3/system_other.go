//go:build !unix

package main

import (
	"errors"
	"fmt"
	"net"
	"os"
)

func notifyRestart(chan<- os.Signal) {}

func listenPrivately(string) (net.Listener, error) {
	return nil, fmt.Errorf("a socket for its owner only: %w", errors.ErrUnsupported)
}
