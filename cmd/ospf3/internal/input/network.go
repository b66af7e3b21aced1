package input

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/pflag"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
	"github.com/ospfv3/ospfv3/spf/topology"
)

const gapsShown = 5

// A Network is one instance, as a capture or a saved database shows it.
type Network struct {
	*topology.Topology
	Key      ospfv3.InstanceKey
	DB       *lsdb.Snapshot
	Owner    lsa.RouterID // the router that a saved database is from
	warnings []string
}

// A Selection is the flags that pick a network and a router in it.
type Selection struct {
	flags      *pflag.FlagSet
	Router     lsa.RouterID
	instanceID uint8
}

// NewSelection adds --router and --instance-id to flags.
func NewSelection(flags *pflag.FlagSet) *Selection {
	c := &Selection{flags: flags}
	flags.TextVar(&c.Router, "router", c.Router, "the Router `ID` whose view is wanted")
	flags.Lookup("router").DefValue = ""
	flags.Uint8Var(&c.instanceID, "instance-id", 0, "use only the instance with this Instance `ID`")
	return c
}

// HasRouter reports whether --router was given.
func (c *Selection) HasRouter() bool { return c.flags.Changed("router") }

// WithNetworks calls use with the selected networks, in order of Instance ID. There is at least one, and each has a
// router. If a capture is damaged, use gets what came before the damage, and WithNetworks then returns the error.
func (s *Scan) WithNetworks(c *Selection, use func([]Network) error) error {
	var networks []Network
	readErr := s.open(func(in *bufio.Reader) (err error) {
		if start, _ := in.Peek(64); bytes.HasPrefix(bytes.TrimSpace(start), []byte("{")) {
			networks, err = s.readSaved(in)
		} else {
			networks, err = s.replay(in)
		}
		return err
	})
	if len(networks) == 0 {
		return cmp.Or(readErr, fmt.Errorf("%s: no OSPFv3 packet or LSA can be decoded", s.Name))
	}
	networks, err := s.choose(c, networks)
	if err == nil {
		err = use(networks)
	}
	return cmp.Or(s.Out.Flush(), readErr, err)
}

func (s *Scan) replay(in io.Reader) (networks []Network, _ error) {
	var rebuilt replay.Replay
	var decoder packet.Decoder
	malformed := 0
	stats, err := s.read(in, func(record capture.Record, unreadable *capture.FrameError) error {
		if unreadable != nil {
			return nil // it is counted, and reported at the end
		}
		p, err := decoder.Decode(record.Data)
		if err != nil {
			malformed++
		}
		if p != nil && p.Body != nil {
			rebuilt.Add(record.Time, record.Interface, p)
		}
		return nil
	})
	rebuilt.Advance(stats.End)
	if malformed > 0 {
		s.Warnf("%d packets are malformed; ospf3 decode shows how", malformed)
	}
	for _, in := range rebuilt.Instances() {
		key := ospfv3.InstanceKey{Family: in.DB.Family, InstanceID: in.ID}
		networks = append(networks, Network{Key: key, DB: in.DB.Snapshot(rebuilt.Now()), warnings: gapsIn(in)})
	}
	return networks, err
}

func gapsIn(in *replay.Instance) (warnings []string) {
	if in.Damaged > 0 {
		warnings = append(warnings, fmt.Sprintf("instance %d: %d LSAs have a wrong checksum or are malformed, and are not used", in.ID, in.Damaged))
	}
	if gaps := in.Missing(); len(gaps) > 0 {
		warnings = append(warnings, fmt.Sprintf("instance %d: %d LSAs are missing from the capture, so routes may be missing or wrong", in.ID, len(gaps)))
		for _, gap := range gaps[:min(len(gaps), gapsShown)] {
			warnings = append(warnings, fmt.Sprint("missing: ", gap))
		}
	}
	return warnings
}

// choose applies the selection, and warns of LSAs that are missing. With --router it picks the first network that has the
// router.
func (s *Scan) choose(c *Selection, all []Network) ([]Network, error) {
	if c.flags.Changed("instance-id") {
		all = slices.DeleteFunc(all, func(n Network) bool { return uint8(n.Key.InstanceID) != c.instanceID })
		if len(all) == 0 {
			return nil, fmt.Errorf("%s has no packet of instance %d", s.Name, c.instanceID)
		}
	}
	var routers []lsa.RouterID
	for i := range all {
		n := &all[i]
		n.Topology = topology.New(n.DB, n.Owner)
		for _, r := range n.Routers {
			routers = append(routers, r.ID)
			if r.ID == c.Router {
				s.warnAbout(*n)
				return all[i : i+1], nil
			}
		}
	}
	s.warnAbout(all...)
	routers = slices.Compact(slices.Sorted(slices.Values(routers)))
	switch {
	case len(routers) == 0:
		return nil, fmt.Errorf("%s holds no live Router-LSA: capture a database exchange, or 30 minutes of refreshes", s.Name)
	case c.HasRouter():
		return nil, fmt.Errorf("%s holds no live Router-LSA of %v; its %d routers start with %v", s.Name, c.Router, len(routers), routers[:min(len(routers), 10)])
	}
	return slices.DeleteFunc(all, func(n Network) bool { return len(n.Routers) == 0 }), nil
}

func (s *Scan) warnAbout(networks ...Network) {
	for _, n := range networks {
		for _, warning := range n.warnings {
			s.Warnf("%s", warning)
		}
	}
}
