package daemon

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// signals holds the signals that ask a running router to reload or restart. Each kind has a channel of its own, since
// os/signal drops what a channel cannot take. Several signals of one kind count as one.
type signals struct{ reload, restart chan os.Signal }

// catchSignals stays in effect until the process exits, so that a late signal does not kill a router that is stopping.
func catchSignals() signals {
	r := signals{make(chan os.Signal, 1), make(chan os.Signal, 1)}
	signal.Notify(r.reload, syscall.SIGHUP)
	notifyRestart(r.restart)
	signal.Ignore(syscall.SIGPIPE) // or the process would die when the log's reader has gone
	return r
}

// serve returns when ctx ends, or after a restart.
func (r signals) serve(ctx context.Context, reload, restart func()) {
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
