package instance

import (
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// This file is RFC 3623 §5: after a crash, the Grace-LSAs are sent when the router is back, before its first Hello.

// graceLeadTime is how long the first Hello follows the first Grace-LSA. A neighbor that read the Hello first would drop
// the adjacency. BIRD calculates within a second of a Grace-LSA, and loses its routes if our Hello has set us back to Init.
const graceLeadTime = 1200 * time.Millisecond

// AdjacentAreas returns the areas in which a graceful restart would have adjacencies to restore, sorted.
func (in *Instance) AdjacentAreas() []lsa.AreaID {
	if in.Restarting() {
		return in.restart.Areas
	}
	return in.adjacentAreas
}

// announceCrash comes when an interface has become active. It installs the Grace-LSA, which is flushed with the other LSAs
// that we no longer want once the restart is over.
func (in *Instance) announceCrash(i *Interface) {
	if !in.restart.Unplanned || !in.restart.relearning {
		return
	}
	// Neighbors may still hold the Grace-LSA of an earlier restart. The clock gives a higher sequence number than that.
	seq := min(int64(lsa.InitialSeq)+max(in.now.Unix(), 0), int64(lsa.MaxSeq)-1)
	period := max(in.restart.Until.Sub(in.now), time.Second)
	header := lsa.Header{ID: lsa.ID(i.id), AdvRouter: in.config.RouterID, Seq: lsa.Seq(seq)}
	grace, err := lsa.New(header, &lsa.Grace{Seconds: uint32(period / time.Second), Reason: lsa.RestartUnknown})
	if err != nil {
		in.config.Log.Error("cannot originate a Grace-LSA", "interface", i.Name, "error", err)
		return
	}
	in.flooder.Originate(in.now, i.domain, grace)
	i.grace = grace
	i.sendGraceLSA()
	if !i.listening() {
		i.listenUntil = in.now.Add(graceLeadTime)
	}
}

// sendGraceLSA sends it outside any adjacency, and to AllSPFRouters whatever our role on the link was.
func (i *Interface) sendGraceLSA() {
	destinations := []netip.Addr{packet.AllSPFRouters()}
	if i.IsVirtual() {
		destinations = []netip.Addr{i.Link().Far}
	} else if static := i.Config().Neighbors; len(static) > 0 || i.Config().Type == iface.NonBroadcast {
		destinations = nil
		for _, n := range static {
			destinations = append(destinations, n.Addr)
		}
	}
	for _, dst := range destinations {
		i.send(dst, &packet.Update{LSAs: []lsa.LSA{i.grace.WithAge(i.Config().TransmitDelay)}})
	}
}
