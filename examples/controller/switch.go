package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/transport"
	"github.com/ospfv3/ospfv3/transport/ether"
)

// A virtualSwitch is a router to its neighbors. Its links have the numbers of their ports as Interface IDs.
type virtualSwitch struct {
	number byte
	router *ospfv3.Router
	frames *ether.Transport

	mu    sync.Mutex
	flows map[netip.Prefix]string
}

func newSwitch(number byte, packetOut func(ether.Port, []byte) error) (*virtualSwitch, error) {
	s := &virtualSwitch{number: number, frames: ether.New(packetOut), flows: map[netip.Prefix]string{}}
	addPort := func(port byte, name string, vlan uint16, addrs ...netip.Prefix) error {
		return s.frames.SetLink(ether.Link{
			Link: transport.Link{Name: name, InterfaceID: lsa.InterfaceID(port), Up: true, Addrs: addrs},
			Port: ether.Port(port), VLAN: vlan, MAC: ether.MAC{2, 0, 0, 0, number, port},
		})
	}
	hosts := netip.MustParsePrefix(fmt.Sprintf("2001:db8:%d::1/64", number))
	err := errors.Join(addPort(1, "next", 10), addPort(2, "before", 10), addPort(3, "hosts", 0, hosts))
	if err != nil {
		return nil, err
	}
	s.router, err = ospfv3.New(ospfv3.Config{
		RouterID: ospfv3.MustParseRouterID(fmt.Sprint("192.0.2.", number)),
		Instances: []ospfv3.Instance{{
			SPF: ospfv3.SPFDelays{LongDelay: new(200 * time.Millisecond)},
			Areas: []ospfv3.Area{{Interfaces: []ospfv3.Interface{
				{Name: "next", Type: ospfv3.PointToPoint}, {Name: "before", Type: ospfv3.PointToPoint}, {Name: "hosts", Passive: true},
			}}},
		}},
		Transport: s.frames,
		Sink:      s,
	})
	return s, err
}

// UpdateRoutes turns routes into flows. A route that fails is retried, as when a next hop's MAC address is still unknown.
func (s *virtualSwitch) UpdateRoutes(_ context.Context, u ospfv3.RouteUpdate) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, prefix := range u.Withdrawn {
		delete(s.flows, prefix)
	}
	failed := ospfv3.PrefixErrors{}
	for _, route := range u.Routes {
		if actions, err := s.actions(route); err != nil {
			failed[route.Prefix] = err
		} else {
			s.flows[route.Prefix] = actions
		}
	}
	if len(failed) > 0 {
		return failed
	}
	return nil
}

func (s *virtualSwitch) actions(route ospfv3.Route) (string, error) {
	var buckets []string
	for _, hop := range route.NextHops {
		actions := fmt.Sprint("output ", hop.InterfaceID)
		if hop.Addr.IsValid() {
			mac, known := s.frames.Resolve(hop.Interface, hop.Addr)
			if !known {
				return "", fmt.Errorf("no MAC address for %v", hop)
			}
			actions = fmt.Sprintf("set eth_dst %v, %s", mac, actions)
		}
		buckets = append(buckets, actions)
	}
	return strings.Join(buckets, " | "), nil
}

func (s *virtualSwitch) print(out io.Writer) {
	s.mu.Lock()
	defer s.mu.Unlock()
	fmt.Fprintf(out, "\ns%d\n", s.number)
	for _, prefix := range slices.SortedFunc(maps.Keys(s.flows), netip.Prefix.Compare) {
		fmt.Fprintf(out, "  ipv6_dst %v: %s\n", prefix, s.flows[prefix])
	}
}
