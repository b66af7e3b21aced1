package config

import (
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"math"
	"slices"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/fib"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// WriteYAML writes the whole configuration, with its defaults filled in and its secrets hidden.
func (s Settings) WriteYAML(w io.Writer) error {
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return errors.Join(encoder.Encode(s.withDefaults()), encoder.Close())
}

// WriteJSON is WriteYAML in JSON, with the same keys and values.
func (s Settings) WriteJSON(w io.Writer) error {
	var node yaml.Node
	var tree map[string]any
	if err := node.Encode(s.withDefaults()); err != nil {
		return err
	}
	if err := node.Decode(&tree); err != nil {
		return err
	}
	return json.NewEncoder(w).Encode(tree)
}

// RouterWithDefaults returns the router's configuration with its defaults filled in. A cost that the link decides stays zero.
func (s Settings) RouterWithDefaults() ospfv3.Config { return s.withDefaults().settings().Router }

// withDefaults returns a copy of the file in which every key that applies has a value.
func (s Settings) withDefaults() file {
	f := *s.file
	f.StateFile = s.StatePath()
	f.Limits.LSAs = cmp.Or(f.Limits.LSAs, 4_000_000)
	f.Limits.Bytes = cmp.Or(f.Limits.Bytes, 1<<30)
	f.Limits.Neighbors = cmp.Or(f.Limits.Neighbors, 2048)
	f.Kernel.Table = cmp.Or(f.Kernel.Table, fib.DefaultTable)
	f.Kernel.Protocol = cmp.Or(f.Kernel.Protocol, fib.DefaultProtocol)
	f.Kernel.Metric = cmp.Or(f.Kernel.Metric, fib.DefaultMetric)
	f.Instances = convertAll(f.Instances, instance.withDefaults)
	return f
}

func (in instance) withDefaults() instance {
	key := in.convert().Key()
	plain := plainInterface(key)
	if in.InstanceID == nil { // see takeInstanceIDFromInterfaces
		plain.InstanceID = plainInterface(ospfv3.InstanceKey{Family: in.Family}).InstanceID
	}
	if in.AutoCost.Enabled {
		plain.Cost = 0 // only the link decides
	}
	in.InstanceID = &key.InstanceID
	backoff := spf.DefaultBackoff()
	in.SPF.InitialDelay = cmp.Or(in.SPF.InitialDelay, &backoff.InitialDelay)
	in.SPF.ShortDelay = cmp.Or(in.SPF.ShortDelay, &backoff.ShortDelay)
	in.SPF.LongDelay = cmp.Or(in.SPF.LongDelay, new(200*time.Millisecond))
	in.SPF.TimeToLearn = cmp.Or(in.SPF.TimeToLearn, &backoff.TimeToLearn)
	in.SPF.HoldDown = cmp.Or(in.SPF.HoldDown, &backoff.HoldDown)
	in.MinLSInterval = cmp.Or(in.MinLSInterval, new(lsa.MinInterval))
	in.MinLSArrival = cmp.Or(in.MinLSArrival, new(lsa.MinArrival))
	in.GracefulRestart.Interval = cmp.Or(in.GracefulRestart.Interval, 2*time.Minute)
	in.DoNotAge = in.DoNotAge || slices.ContainsFunc(in.Areas, area.impliesDoNotAge)
	in.SRMPLS = new(orZero(in.SRMPLS).withDefaults(in.Family))
	in.Externals = convertAll(in.Externals, func(e external) external {
		e.MetricType = cmp.Or(e.MetricType, 2)
		return e
	})
	in.Areas = convertAll(in.Areas, func(a area) area {
		a = a.withDefaults()
		a.Interfaces = convertAll(a.Interfaces, func(i ospfInterface) ospfInterface { return i.withDefaults(plain) })
		a.VirtualLinks = convertAll(a.VirtualLinks, func(l virtualLink) virtualLink { return l.withDefaults(plain, key) })
		return a
	})
	return in
}

// plainInterface asks the library for the parameters of an interface that states none. The key must be valid.
func plainInterface(key ospfv3.InstanceKey) ospfv3.Interface {
	plain := ospfv3.Interface{Name: "plain", BFD: ospfv3.BFD{Enabled: true}}
	in := ospfv3.Instance{Family: key.Family, InstanceID: key.InstanceID, Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{plain}}}}
	router, _ := ospfv3.New(ospfv3.Config{RouterID: 1, Instances: []ospfv3.Instance{in}})
	return router.Snapshot().Instances[0].Interfaces[0].Interface
}

func (a area) impliesDoNotAge() bool {
	return slices.ContainsFunc(a.Interfaces, func(i ospfInterface) bool { return i.DemandCircuit || i.FloodReduction })
}

func (a area) withDefaults() area {
	a.DefaultCost = cmp.Or(a.DefaultCost, new(uint32(1)))
	if a.Type != ospfv3.NSSA {
		a.NSSA = nssa{} // which leaves the section out
		return a
	}
	a.NSSA.StabilityInterval = cmp.Or(a.NSSA.StabilityInterval, new(40*time.Second))
	a.NSSA.DefaultMetricType = cmp.Or(a.NSSA.DefaultMetricType, 2)
	return a
}

func (i ospfInterface) withDefaults(plain ospfv3.Interface) ospfInterface {
	i.Cost = cmp.Or(i.Cost, plain.Cost)
	i.Priority = cmp.Or(i.Priority, plain.Priority)
	i.InstanceID = cmp.Or(i.InstanceID, plain.InstanceID)
	i.HelloInterval = cmp.Or(i.HelloInterval, plain.HelloInterval)
	i.DeadInterval = cmp.Or(i.DeadInterval, deadIntervalFor(i.HelloInterval, plain))
	i.RetransmitInterval = cmp.Or(i.RetransmitInterval, plain.RetransmitInterval)
	i.TransmitDelay = cmp.Or(i.TransmitDelay, plain.TransmitDelay)
	i.PollInterval = cmp.Or(i.PollInterval, plain.PollInterval)
	i.BFD.MinInterval = cmp.Or(i.BFD.MinInterval, plain.BFD.MinInterval)
	i.BFD.Multiplier = cmp.Or(i.BFD.Multiplier, plain.BFD.Multiplier)
	return i
}

func (l virtualLink) withDefaults(plain ospfv3.Interface, key ospfv3.InstanceKey) virtualLink {
	l.InstanceID = cmp.Or(l.InstanceID, &key.InstanceID)
	l.HelloInterval = cmp.Or(l.HelloInterval, plain.HelloInterval)
	l.DeadInterval = cmp.Or(l.DeadInterval, deadIntervalFor(l.HelloInterval, plain))
	l.RetransmitInterval = cmp.Or(l.RetransmitInterval, plain.RetransmitInterval)
	l.TransmitDelay = cmp.Or(l.TransmitDelay, plain.TransmitDelay)
	return l
}

func deadIntervalFor(hello time.Duration, plain ospfv3.Interface) time.Duration {
	multiplier := int64(plain.DeadInterval / plain.HelloInterval)
	return min(hello*time.Duration(multiplier), math.MaxUint16*time.Second)
}
