package ospfv3

import (
	"cmp"
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/ratelog"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

// A SIDSink is a [RouteSink] that also forwards by labels and SRv6 SIDs.
type SIDSink interface {
	RouteSink
	// ReplaceSIDs makes t all that the router has in the forwarding plane, and may keep it. It is called as UpdateRoutes
	// is, from the same goroutine, whenever the table has changed or a link that it uses has been down. After an error the
	// table comes again. There is no call during a graceful restart, and none if Segment Routing has never been on.
	ReplaceSIDs(ctx context.Context, t SIDTable) error
}

// A SIDTable says what a router does with a packet for each of its labels and SRv6 SIDs.
type SIDTable struct {
	// Labels are sorted. That of an Adj-SID has no prefix, and is popped toward its one next hop.
	Labels []spf.LabelRoute `json:"labels,omitempty"`
	SRv6   []LocalSID       `json:"srv6,omitempty"` // sorted
}

// A LocalSID is one of the router's own SRv6 SIDs.
type LocalSID struct {
	SID      netip.Addr   `json:"sid"`
	Behavior lsa.Behavior `json:"behavior"`
	NextHop  NextHop      `json:"next-hop,omitzero"` // for [lsa.BehaviorEndX]
}

func (in *instanceSlot) sidTable() (t SIDTable) {
	labels, sids := in.SIDs()
	t.Labels = labels
	for _, sid := range sids {
		t.SRv6 = append(t.SRv6, LocalSID(sid))
	}
	return t
}

// hasSIDUpdate waits for every graceful restart, since the table stands for all instances.
func (r *Router) hasSIDUpdate() bool {
	return r.sidsChanged && !slices.ContainsFunc(r.instances, func(in *instanceSlot) bool { return in.Restarting() })
}

// takeSIDTable joins the tables of the instances. A label that several have goes to the first.
func (r *Router) takeSIDTable() (all SIDTable) {
	r.sidsChanged = false
	for _, in := range r.instances {
		t := in.sidTable()
		all.Labels = append(all.Labels, t.Labels...)
		all.SRv6 = append(all.SRv6, t.SRv6...)
	}
	slices.SortStableFunc(all.Labels, func(a, b spf.LabelRoute) int { return cmp.Compare(a.Label, b.Label) })
	all.Labels = slices.CompactFunc(all.Labels, func(a, b spf.LabelRoute) bool { return a.Label == b.Label })
	slices.SortFunc(all.SRv6, func(a, b LocalSID) int { return a.SID.Compare(b.SID) })
	return all
}

// deliverSIDs gives the sink the table if that has changed, or if a retry is due. A change does not wait for the retry.
func (d *driver) deliverSIDs(ctx context.Context, now time.Time) error {
	sink, takesSIDs := d.sink.(SIDSink)
	if !takesSIDs {
		return nil
	}
	d.mu.Lock()
	if retries := &d.sidRetries; !retries.at.IsZero() && !now.Before(retries.at) {
		retries.at = time.Time{}
		d.sidsChanged = true
	}
	if !d.hasSIDUpdate() {
		d.mu.Unlock()
		return nil
	}
	t := d.takeSIDTable()
	d.mu.Unlock()

	err := d.callSink(ctx, func(ctx context.Context) error { return sink.ReplaceSIDs(ctx, t) })

	d.mu.Lock()
	defer d.mu.Unlock()
	d.sinkTimer.Stop()
	d.sinkTimer = nil
	if err == nil {
		d.sidRetries = sinkRetries{}
		return nil
	}
	d.sidRetries.delay = min(max(2*d.sidRetries.delay, firstRetryDelay), longestRetryDelay)
	d.sidRetries.at = time.Now().Add(d.sidRetries.delay)
	d.counters.SinkErrors++
	d.limitedLog.Log(d.now, ratelog.Key{Topic: "sid sink"}, slog.LevelWarn, "cannot update labels and SIDs", slog.Any("error", err))
	return err
}
