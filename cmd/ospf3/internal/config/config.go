// Package config reads the configuration file of ospf3. See docs/configuration.md.
//
// Each section of the file is a struct whose tags name its keys: see [yamldoc.Value.Decode]. To add a key, add a field
// and a line to the struct's convert method. A zero or nil field leaves the default to the library, which also validates.
//
// [Settings.WriteYAML] writes the same structs back as a file. A key whose default is the library's needs a line in print.go.
package config

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net"
	"strconv"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/yamldoc"
	"github.com/ospfv3/ospfv3/fib"
)

// formatVersion is the version of the file's format. A file that states none has this one.
const formatVersion = 1

// Settings are the contents of a configuration file, in the types of the library.
type Settings struct {
	Router    ospfv3.Config
	Control   string // the path of the control socket
	Metrics   string // the address to serve them on; empty is none
	StateFile string // empty is the default
	Install   bool   // write routes to the kernel
	Kernel    fib.Config

	Redistributions []fib.Redistribution // of the instances that have any
	KernelFilters   map[ospfv3.InstanceKey]ospfv3.PrefixRules
	// Warnings say what is valid and surely wrong, each as "FILE:LINE: PATH: CAUSE".
	Warnings []string

	file *file
}

// StatePath returns where the state is stored. The default is named after the Router ID, so routers do not share a file.
func (s Settings) StatePath() string {
	return cmp.Or(s.StateFile, fmt.Sprintf("/var/lib/ospf3/%v.state", s.Router.RouterID))
}

// Load reads and validates a configuration file. An error in it has the file's name, the line and the key.
func Load(path string) (Settings, error) {
	var f file
	doc, err := yamldoc.Read(path, &f)
	if err != nil {
		return Settings{}, err
	}
	if err := doc.Err(); err != nil {
		return Settings{}, err
	}
	s := f.settings()
	locate(doc, "", s.Router.Validate())
	locate(doc, "kernel.", s.Kernel.Validate())
	for n, in := range f.Instances {
		key := s.Router.Instances[n].Key()
		locate(doc, fmt.Sprintf("instances[%d].", n), in.redistribution(key).Validate())
		s.addKernelPolicy(key, in)
	}
	if err := doc.Err(); err != nil {
		return Settings{}, err
	}
	s.file = &f
	s.Warnings = f.review(doc, time.Now())
	return s, nil
}

func (s *Settings) addKernelPolicy(key ospfv3.InstanceKey, in instance) {
	if len(in.Redistribute) > 0 || in.DefaultRoute.Originate {
		s.Redistributions = append(s.Redistributions, in.redistribution(key))
	}
	if len(in.KernelFilter) == 0 {
		return
	}
	if s.KernelFilters == nil {
		s.KernelFilters = map[ospfv3.InstanceKey]ospfv3.PrefixRules{}
	}
	s.KernelFilters[key] = in.KernelFilter.convert()
}

// locate gives the document an error from the library's validation of the section at prefix.
func locate(doc *yamldoc.Document, prefix string, err error) {
	if invalid, ok := errors.AsType[*ospfv3.ConfigError](err); ok {
		doc.FailAt(prefix+invalid.Field, invalid.Err)
	} else if err != nil {
		doc.FailAt("", err)
	}
}

type file struct {
	Version   version         `yaml:"version" default:"1"`
	RouterID  ospfv3.RouterID `yaml:"router-id"`
	Hostname  yamldoc.Word    `yaml:"hostname,omitempty"`
	Control   string          `yaml:"control"`
	Metrics   yamldoc.Word    `yaml:"metrics,omitempty"`
	StateFile string          `yaml:"state-file,omitempty"`
	Limits    limits          `yaml:"limits,omitempty"`
	Kernel    kernel          `yaml:"kernel"`
	Instances []instance      `yaml:"instances"`
}

func (f *file) Check(fields yamldoc.Fields) {
	f.Control = cmp.Or(f.Control, control.DefaultPath)
	if err := control.CheckPath(f.Control); err != nil {
		fields.Failf(&f.Control, "%w", err)
	}
	if f.Metrics != "" && !hasPort(string(f.Metrics)) {
		fields.Failf(&f.Metrics, `%q is no address with a port, such as 127.0.0.1:9689 or "[::1]:9689"`, f.Metrics)
	}
}

func hasPort(address string) bool {
	_, port, _ := net.SplitHostPort(address)
	n, err := strconv.ParseUint(port, 10, 16)
	return err == nil && n != 0
}

func (f file) settings() Settings {
	return Settings{
		Router: ospfv3.Config{
			RouterID:  f.RouterID,
			Hostname:  string(f.Hostname),
			Limits:    f.Limits.convert(),
			Instances: convertAll(f.Instances, instance.convert),
		},
		Control:   f.Control,
		Metrics:   string(f.Metrics),
		StateFile: f.StateFile,
		Install:   f.Kernel.Install,
		Kernel:    fib.Config{Table: f.Kernel.Table, Protocol: f.Kernel.Protocol, Metric: f.Kernel.Metric},
	}
}

// A version is checked as it is decoded, so that a newer file is reported as such before its values are.
type version uint16

func (n *version) UnmarshalValue(v yamldoc.Value) {
	v.Decode((*uint16)(n))
	switch {
	case *n == 0:
		v.Failf("formats are numbered from 1")
	case *n > formatVersion:
		v.Failf("format %d is newer than this program's, %d", *n, formatVersion)
	}
}

type kernel struct {
	Install  bool   `yaml:"install" default:"true"`
	Table    uint32 `yaml:"table,omitempty" check:"positive"`
	Protocol uint8  `yaml:"protocol,omitempty" check:"positive"`
	Metric   uint32 `yaml:"metric,omitempty" check:"positive"`
}

type limits struct {
	LSAs      uint32 `yaml:"lsas,omitempty" check:"positive"`
	Bytes     uint32 `yaml:"bytes,omitempty" check:"positive"`
	Neighbors uint32 `yaml:"neighbors,omitempty" check:"positive"`
}

func (l limits) convert() ospfv3.Limits {
	toInt := func(n uint32) int { return int(min(n, math.MaxInt32)) } // an int may have 32 bits
	return ospfv3.Limits{LSAs: toInt(l.LSAs), Bytes: toInt(l.Bytes), Neighbors: toInt(l.Neighbors)}
}

func convertAll[From, To any](items []From, convert func(From) To) (converted []To) {
	for _, item := range items {
		converted = append(converted, convert(item))
	}
	return converted
}

func orZero[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}
