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

func userOf(net.Conn) (uid int, _ error) {
	return -1, fmt.Errorf("the user of a socket: %w", errors.ErrUnsupported)
}
