//go:build unix

package control

import (
	"net"
	"syscall"
)

// listenPrivately uses the umask, since a chmod after the bind would leave a moment in which anyone can connect.
func listenPrivately(path string) (net.Listener, error) {
	defer syscall.Umask(syscall.Umask(0o177))
	return net.Listen("unix", path)
}
