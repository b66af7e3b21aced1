//go:build unix

package main

import (
	"net"
	"os"
	"syscall"
)

// restartSignals ask for a graceful restart.
func restartSignals() []os.Signal { return []os.Signal{syscall.SIGUSR1} }

// listenPrivately uses the umask, since a chmod after the bind would leave a moment in which anyone can connect.
func listenPrivately(path string) (net.Listener, error) {
	defer syscall.Umask(syscall.Umask(0o177))
	return net.Listen("unix", path)
}
