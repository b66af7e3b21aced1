package config

import (
	"cmp"
	"math"
	"net"
	"strconv"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/fib"
)

// settingsVersion is the format version of the configuration file. A file that states none has this one.
const settingsVersion = 1

// Settings are the contents of a configuration file.
type Settings struct {
	Router    ospfv3.Config
	Control   string
	Metrics   string // where to serve them; empty is nowhere
	StateFile string
	Install   bool
	Kernel    fib.Config
}

func Load(file string) (Settings, error) {
	root, err := readDocument(file)
	if err != nil {
		return Settings{}, err
	}
	field := root.fields("version", "router-id", "hostname", "control", "metrics", "state-file", "limits", "kernel", "instances")
	if version := number[uint16](field("version"), 1); version != nil && *version != settingsVersion {
		field("version").failf("format %d is newer than this program's, %d", *version, settingsVersion)
	}
	kernel := field("kernel").fields("install", "table", "protocol", "metric")
	limits := field("limits").fields("lsas", "bytes", "neighbors")
	limit := func(key string) int { return int(min(orZero(number[uint32](limits(key), 1)), math.MaxInt32)) }
	s := Settings{
		Router: ospfv3.Config{
			RouterID: ospfv3.RouterID(field("router-id").id()), Hostname: field("hostname").word(""),
			Limits: ospfv3.Limits{LSAs: limit("lsas"), Bytes: limit("bytes"), Neighbors: limit("neighbors")},
		},
		StateFile: field("state-file").text(""),
		Control:   cmp.Or(field("control").text(""), control.DefaultPath),
		Metrics:   readListenAddress(field("metrics")),
		Install:   kernel("install").boolean(true),
		Kernel: fib.Config{
			Table:    orZero(number[uint32](kernel("table"), 1)),
			Protocol: orZero(number[uint8](kernel("protocol"), 1)),
			Metric:   orZero(number[uint32](kernel("metric"), 1)),
		},
	}
	for _, each := range field("instances").list() {
		s.Router.Instances = append(s.Router.Instances, readInstance(each))
	}
	root.doc.check("", s.Router.Validate())
	root.doc.check("kernel.", s.Kernel.Validate())
	return s, root.doc.err
}

func readListenAddress(v value) string {
	address := v.word("")
	_, port, _ := net.SplitHostPort(address)
	if n, err := strconv.ParseUint(port, 10, 16); address != "" && (err != nil || n == 0) {
		v.failf(`%q is no address with a port, such as 127.0.0.1:9689 or "[::1]:9689"`, address)
	}
	return address
}
