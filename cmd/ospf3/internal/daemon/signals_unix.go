//go:build unix

package daemon

import (
	"os"
	"os/signal"
	"syscall"
)

// notifyRestart relays the signal that asks for a graceful restart.
func notifyRestart(c chan<- os.Signal) { signal.Notify(c, syscall.SIGUSR1) }
