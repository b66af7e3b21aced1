package fib

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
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
	table   ospfv3.SIDTable   // without what the kernel lacks
	written map[sidKey]string // the messages
}

// pushesLabels reports whether a route has labels, and the kernel can push them.
func (k *Kernel) pushesLabels(r *ospfv3.Route) bool {
	for i := range r.NextHops {
		if r.NextHops[i].Labels.Len() > 0 {
			return k.require(mplsFeature)
		}
	}
	return false
}

// ReplaceSIDs implements [ospfv3.SIDSink]. It writes MPLS routes and seg6local routes, and removes all others of those
// kinds that have our protocol number. It leaves out a kind that the kernel lacks, with one warning.
func (k *Kernel) ReplaceSIDs(_ context.Context, t ospfv3.SIDTable) error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if len(t.Labels) > 0 && !k.require(mplsFeature) {
		t.Labels = nil
	}
	if len(t.SRv6) > 0 && !k.require(srv6Feature) {
		t.SRv6 = nil
	}
	k.sids.table = t
	k.rewriteSIDs()
	return k.writeSIDs()
}

// rewriteSIDs changes the labels that we have written. A failover then need not wait for the dump in writeSIDs, which also
// reports what fails here.
func (k *Kernel) rewriteSIDs() {
	for key, message := range k.conn.sidRoutes(ospfv3.SIDTable{Labels: k.sids.table.Labels}) {
		if old, isOurs := k.sids.written[key]; isOurs && old != string(message) && k.conn.writeSID(message, true) == nil {
			k.sids.written[key] = string(message)
		}
	}
}

// restoreSIDs is the watcher's task. It writes all, since a dump is not compared with more than their names.
func (k *Kernel) restoreSIDs() taskResult {
	k.mu.Lock()
	defer k.mu.Unlock()
	began := time.Now()
	clear(k.sids.written)
	err := k.writeSIDs()
	return taskResult{dumpTime: time.Since(began), err: err}
}

func (k *Kernel) writeSIDs() error {
	t := k.sids.table
	present, err := k.conn.listSIDs(len(t.Labels) > 0 || k.supports(mplsFeature))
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
