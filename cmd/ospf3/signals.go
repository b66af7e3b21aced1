package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// requests are the signals that ask something of a running router. Each kind has a channel of its own, since os/signal
// drops what a channel cannot take. One that waits stands for any number.
type requests struct{ reload, restart chan os.Signal }

// catchRequests holds for the life of the process, so that a late signal does not kill a router that is stopping.
func catchRequests() requests {
	r := requests{make(chan os.Signal, 1), make(chan os.Signal, 1)}
	signal.Notify(r.reload, syscall.SIGHUP)
	notifyRestart(r.restart)
	signal.Ignore(syscall.SIGPIPE) // of which Go dies when the reader of the log has gone
	return r
}

// serve returns when ctx ends, or after a restart.
func (r requests) serve(ctx context.Context, reload, restart func()) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-r.reload:
			reload()
		case <-r.restart:
			if len(r.reload) > 0 { // the new file may be what enables graceful restart
				reload()
			}
			restart()
			return
		}
	}
}
