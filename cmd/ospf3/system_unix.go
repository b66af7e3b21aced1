//go:build unix

package main

import (
	"net"
	"os"
	"os/signal"
	"syscall"
)

// notifyRestart relays the signal that asks for a graceful restart.
func notifyRestart(c chan<- os.Signal) { signal.Notify(c, syscall.SIGUSR1) }

// listenPrivately uses the umask, since a chmod after the bind would leave a moment in which anyone can connect.
func listenPrivately(path string) (net.Listener, error) {
	defer syscall.Umask(syscall.Umask(0o177))
	return net.Listen("unix", path)
}
