package main

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/packet"
	"github.com/ospfv3/ospfv3/packet/capture"
	"github.com/ospfv3/ospfv3/spf"
)

const gapsShown = 5

func routes(args []string, std streams) error {
	flags := newFlags()
	var root lsa.RouterID
	flags.TextVar(&root, "router", root, "")
	instanceID, asJSON := flags.Uint8("instance-id", 0, ""), flags.Bool("json", false, "")
	s, err := newScan(std, flags, args)
	if err != nil {
		return err
	}
	heard, readErr := s.replay()
	instances := heard.Instances()
	if len(instances) == 0 {
		return cmp.Or(readErr, fmt.Errorf("%s: no OSPFv3 packet can be decoded", s.name))
	}
	if flags.Changed("instance-id") {
		if instances = []*replay.Instance{heard.Instance(packet.InstanceID(*instanceID))}; instances[0] == nil {
			return cmp.Or(readErr, fmt.Errorf("%s has no packet of instance %d", s.name, *instanceID))
		}
	}
	if flags.Changed("router") {
		err = s.printTable(instances, root, *asJSON)
	} else {
		err = s.listRouters(instances, *asJSON)
	}
	return cmp.Or(s.out.Flush(), readErr, err)
}

func (s *scan) replay() (*replay.Replay, error) {
	var heard replay.Replay
	var decoder packet.Decoder
	malformed := 0
	stats, err := s.read(func(record capture.Record, unreadable *capture.FrameError) error {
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
	if heard.Advance(stats.End); malformed > 0 {
		s.warnf("%d packets are malformed; ospf3 decode shows how", malformed)
	}
	return &heard, err
}

// familyOf goes by the ranges of RFC 5838 §2.1, which bind only routers that set the AF-bit.
func familyOf(in *replay.Instance, r replay.Router) ospfv3.InstanceKey {
	const perFamily, families = 32, 4
	key := ospfv3.InstanceKey{InstanceID: in.ID}
	if r.Options&lsa.OptionAF != 0 && in.ID < perFamily*families {
		key.Family = lsa.Family(in.ID / perFamily)
	}
	return key
}

type routerJSON struct {
	ospfv3.InstanceKey
	RouterID lsa.RouterID `json:"router-id"`
	Areas    []lsa.AreaID `json:"areas"`
}

func (s *scan) listRouters(instances []*replay.Instance, asJSON bool) error {
	var found []routerJSON
	for _, in := range instances {
		s.warnOfGaps(in)
		for _, r := range in.Routers() {
			found = append(found, routerJSON{familyOf(in, r), r.ID, r.Areas})
		}
	}
	if len(found) == 0 {
		return s.noRouterLSAs()
	}
	if asJSON {
		array := jsonArray[routerJSON]{out: s.out}
		for _, r := range found {
			array.add(r)
		}
		return array.end("")
	}
	t := newTextTable(s.out, "INSTANCE ROUTER-ID AREAS")
	for _, r := range found {
		t.row(r.InstanceKey, r.RouterID, strings.Trim(fmt.Sprint(r.Areas), "[]"))
	}
	return t.out.Flush()
}

func (s *scan) noRouterLSAs() error {
	return fmt.Errorf("%s holds no live Router-LSA: capture a database exchange, or 30 minutes of refreshes", s.name)
}

// printTable takes the first of the instances that has the router.
func (s *scan) printTable(instances []*replay.Instance, root lsa.RouterID, asJSON bool) error {
	var others []lsa.RouterID
	for _, in := range instances {
		for _, r := range in.Routers() {
			if r.ID == root {
				return s.printTableOf(in, r, asJSON)
			}
			others = append(others, r.ID)
		}
	}
	for _, in := range instances {
		s.warnOfGaps(in)
	}
	if slices.Sort(others); len(others) == 0 {
		return s.noRouterLSAs()
	}
	others = slices.Compact(others)
	return fmt.Errorf("%s holds no live Router-LSA of %v; its %d routers start with %v", s.name, root, len(others), others[:min(len(others), 10)])
}

func (s *scan) printTableOf(in *replay.Instance, root replay.Router, asJSON bool) error {
	key := familyOf(in, root)
	if key.Family != lsa.IPv6Unicast {
		return fmt.Errorf("instance %d is %v, which this version does not support", in.ID, key.Family)
	}
	calculator := spf.New(in.DB, root.ID)
	defer calculator.Close()
	calculator.Calculate()
	table := calculator.Table()
	s.warnOfGaps(in)
	for route := range table.All() {
		if slices.ContainsFunc(route.NextHops, func(h spf.NextHop) bool { return h.RouterID != 0 && !h.Addr.IsValid() }) {
			s.warnf("some next hops have a Router ID and no address: the Link-LSAs of their links are missing from the capture")
			break
		}
	}
	snapshot := ospfv3.Snapshot{Instances: []ospfv3.InstanceSnapshot{{Instance: key, Routes: table}}}
	if asJSON {
		return routesJSON(s.out, snapshot)
	}
	return routesText(s.out, snapshot)
}

func (s *scan) warnOfGaps(in *replay.Instance) {
	if in.Damaged > 0 {
		s.warnf("instance %d: %d LSAs have a wrong checksum or are malformed, and are not used", in.ID, in.Damaged)
	}
	if gaps := in.Missing(); len(gaps) > 0 {
		s.warnf("instance %d: %d LSAs are missing from the capture, so routes may be missing or wrong", in.ID, len(gaps))
		for _, gap := range gaps[:min(len(gaps), gapsShown)] {
			s.warnf("missing: %v", gap)
		}
	}
}
