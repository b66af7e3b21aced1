//go:build !unix

package daemon

import "os"

func notifyRestart(chan<- os.Signal) {}
