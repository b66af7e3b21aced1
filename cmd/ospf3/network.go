package main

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

// A network is one instance, as a capture or a saved database shows it.
type network struct {
	*topology.Topology
	key      ospfv3.InstanceKey
	db       *lsdb.Snapshot
	owner    lsa.RouterID // of a saved database
	warnings []string
}

// A selection is the flags that pick a network and a router in it.
type selection struct {
	flags      *pflag.FlagSet
	router     lsa.RouterID
	instanceID uint8
}

func newSelection(flags *pflag.FlagSet) *selection {
	c := &selection{flags: flags}
	flags.TextVar(&c.router, "router", c.router, "")
	flags.Uint8Var(&c.instanceID, "instance-id", 0, "")
	return c
}

// withNetworks gives use the selected networks by Instance ID, at least one and each with a router. It does so too
// with what precedes the damage in a capture.
func (s *scan) withNetworks(c *selection, use func([]network) error) error {
	var networks []network
	readErr := s.open(func(in *bufio.Reader) (err error) {
		if start, _ := in.Peek(64); bytes.HasPrefix(bytes.TrimSpace(start), []byte("{")) {
			networks, err = s.readSaved(in)
		} else {
			networks, err = s.replay(in)
		}
		return err
	})
	if len(networks) == 0 {
		return cmp.Or(readErr, fmt.Errorf("%s: no OSPFv3 packet or LSA can be decoded", s.name))
	}
	networks, err := s.choose(c, networks)
	if err == nil {
		err = use(networks)
	}
	return cmp.Or(s.out.Flush(), readErr, err)
}

func (s *scan) replay(in io.Reader) (networks []network, _ error) {
	var heard replay.Replay
	var decoder packet.Decoder
	malformed := 0
	stats, err := s.read(in, func(record capture.Record, unreadable *capture.FrameError) error {
		if unreadable != nil {
			return nil // the counts tell of it
		}
		p, err := decoder.Decode(record.Data)
		if err != nil {
			malformed++
		}
		if p != nil && p.Body != nil {
			heard.Add(record.Time, record.Interface, p)
		}
		return nil
	})
	heard.Advance(stats.End)
	if malformed > 0 {
		s.warnf("%d packets are malformed; ospf3 decode shows how", malformed)
	}
	for _, in := range heard.Instances() {
		key := ospfv3.InstanceKey{Family: in.DB.Family, InstanceID: in.ID}
		networks = append(networks, network{key: key, db: in.DB.Snapshot(heard.Now()), warnings: gapsIn(in)})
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

// choose applies the selection, and warns of what the chosen networks lack. With --router that is the first to have it.
func (s *scan) choose(c *selection, all []network) ([]network, error) {
	if c.flags.Changed("instance-id") {
		all = slices.DeleteFunc(all, func(n network) bool { return uint8(n.key.InstanceID) != c.instanceID })
		if len(all) == 0 {
			return nil, fmt.Errorf("%s has no packet of instance %d", s.name, c.instanceID)
		}
	}
	var routers []lsa.RouterID
	for i := range all {
		n := &all[i]
		n.Topology = topology.New(n.db, n.owner)
		for _, r := range n.Routers {
			routers = append(routers, r.ID)
			if r.ID == c.router {
				s.warnAbout(*n)
				return all[i : i+1], nil
			}
		}
	}
	s.warnAbout(all...)
	routers = slices.Compact(slices.Sorted(slices.Values(routers)))
	switch {
	case len(routers) == 0:
		return nil, fmt.Errorf("%s holds no live Router-LSA: capture a database exchange, or 30 minutes of refreshes", s.name)
	case c.flags.Changed("router"):
		return nil, fmt.Errorf("%s holds no live Router-LSA of %v; its %d routers start with %v", s.name, c.router, len(routers), routers[:min(len(routers), 10)])
	}
	return slices.DeleteFunc(all, func(n network) bool { return len(n.Routers) == 0 }), nil
}

func (s *scan) warnAbout(networks ...network) {
	for _, n := range networks {
		for _, warning := range n.warnings {
			s.warnf("%s", warning)
		}
	}
}
