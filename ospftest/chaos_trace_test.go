package ospftest_test

import (
	"flag"
	"fmt"
	"log/slog"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

var chaosTrace = flag.Bool("chaos.trace", false, "print each fault, each change of state, and each LSA that is flooded")

func (c *chaos) tracef(format string, args ...any) {
	fmt.Printf("%v %s\n", c.net.Elapsed().Round(time.Millisecond), fmt.Sprintf(format, args...))
}

// do makes one of the changes.
func (c *chaos) do(changes ...func()) {
	change := pick(c, changes...)
	if *chaosTrace {
		f := runtime.FuncForPC(reflect.ValueOf(change).Pointer())
		file, line := f.FileLine(f.Entry())
		c.tracef("FAULT %s at %s:%d", filepath.Ext(f.Name())[1:], filepath.Base(file), line)
	}
	change()
}

// trace draws no random number, so the run stays the same.
func (c *chaos) trace() {
	seen := map[string]bool{}
	c.net.Intercept(func(f *ospftest.Frame) bool {
		if p, err := f.Packet(); err == nil && p.Body.Type() == packet.TypeUpdate {
			for _, l := range p.Body.(*packet.Update).LSAs {
				name := fmt.Sprint(l.Key(), l.Header().Seq, l.Header().Checksum, l.Live())
				if !seen[name] {
					seen[name] = true
					c.tracef("%s floods %v", f.From, l)
				}
			}
		}
		return true
	})
	for _, r := range c.net.Routers() {
		r.Configure(func(config *ospfv3.Config) { config.Logger = slog.New(slog.NewTextHandler(traceWriter{c, r}, nil)) })
	}
}

type traceWriter struct {
	*chaos
	router *ospftest.Router
}

func (w traceWriter) Write(line []byte) (int, error) {
	_, record, _ := strings.Cut(strings.TrimSpace(string(line)), "msg=")
	w.tracef("%s %v: %s", w.router.Name(), w.router.ID(), record)
	return len(line), nil
}
