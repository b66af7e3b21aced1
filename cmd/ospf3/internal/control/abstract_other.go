//go:build !linux

package control

import (
	"errors"
	"fmt"
	"net"
)

func listenAbstract(string) (net.Listener, error) {
	return nil, fmt.Errorf("an abstract socket: %w", errors.ErrUnsupported)
}
