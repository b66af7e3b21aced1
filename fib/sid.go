package fib

import (
	"context"
	"errors"
	"fmt"
	"net/netip"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
)

// A dataPlane is one of those of Segment Routing.
type dataPlane uint8

const (
	mplsPlane dataPlane = iota
	srv6Plane
)

// A sidKey names an MPLS route by its label, or else a route for SRv6 by its address.
type sidKey struct {
	label lsa.Label
	addr  netip.Addr
}

func (key sidKey) String() string {
	if key.addr.IsValid() {
		return key.addr.String()
	}
	return fmt.Sprint("label ", uint32(key.label))
}

// sidState is what a [Kernel] keeps for Segment Routing.
type sidState struct {
	probed, supported [srv6Plane + 1]bool
	warned            [srv6Plane + 1]bool
	written           map[sidKey]string // the messages
}

// supports asks the kernel once, which loads its module.
func (k *Kernel) supports(plane dataPlane) bool {
	s := &k.sids
	if !s.probed[plane] {
		s.probed[plane] = true
		s.supported[plane] = k.conn.supports(plane)
	}
	return s.supported[plane]
}

// require is supports with a warning, the first time that the answer is no.
func (k *Kernel) require(plane dataPlane) bool {
	supported := k.supports(plane)
	if !supported && !k.sids.warned[plane] {
		k.sids.warned[plane] = true
		k.config.Logger.Warn([...]string{
			mplsPlane: "the kernel has no MPLS, so routes go without labels and labeled packets are dropped: install mpls_router and mpls_iptunnel, or turn SR-MPLS off",
			srv6Plane: "the kernel has no SRv6, so packets for our SIDs are dropped: use one with CONFIG_IPV6_SEG6_LWTUNNEL, or remove the locators",
		}[plane])
	}
	return supported
}

// pushesLabels reports whether a route has labels, and the kernel can push them.
func (k *Kernel) pushesLabels(r *ospfv3.Route) bool {
	for i := range r.NextHops {
		if r.NextHops[i].Labels.Len() > 0 {
			return k.require(mplsPlane)
		}
	}
	return false
}

// ReplaceSIDs implements [ospfv3.SIDSink]. It writes MPLS routes and seg6local routes, and removes all others of those
// kinds that have our protocol number. It leaves out a kind that the kernel lacks, with one warning.
func (k *Kernel) ReplaceSIDs(_ context.Context, t ospfv3.SIDTable) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(t.Labels) > 0 && !k.require(mplsPlane) {
		t.Labels = nil
	}
	if len(t.SRv6) > 0 && !k.require(srv6Plane) {
		t.SRv6 = nil
	}
	present, err := k.conn.listSIDs(len(t.Labels) > 0 || k.supports(mplsPlane))
	if err != nil {
		return fmt.Errorf("fib: list labels and SIDs: %w", err)
	}
	var failures []error
	written := map[sidKey]string{}
	for key, message := range k.conn.sidRoutes(t) {
		err = nil
		if !present[key] || k.sids.written[key] != string(message) {
			err = k.conn.writeSID(message, present[key])
		}
		if err == nil {
			written[key] = string(message)
		} else {
			failures = append(failures, fmt.Errorf("write %v: %w", key, err))
		}
		delete(present, key)
	}
	k.sids.written = written
	for key := range present {
		if err := k.conn.removeSID(key); err != nil {
			failures = append(failures, fmt.Errorf("remove %v: %w", key, err))
		}
	}
	if len(failures) > 1 {
		return fmt.Errorf("fib: %w (and %d more)", failures[0], len(failures)-1)
	}
	return errors.Join(failures...)
}
