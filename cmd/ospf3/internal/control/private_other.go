//go:build !unix

package control

import (
	"errors"
	"fmt"
	"net"
)

func listenPrivately(string) (net.Listener, error) {
	return nil, fmt.Errorf("a socket for its owner only: %w", errors.ErrUnsupported)
}
