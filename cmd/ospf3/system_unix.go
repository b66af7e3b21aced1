//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
)

// notifyRestart relays the signal that asks for a graceful restart.
func notifyRestart(c chan<- os.Signal) { signal.Notify(c, syscall.SIGUSR1) }
