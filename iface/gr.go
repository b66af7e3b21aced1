package iface

import (
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

// SetRestarting says whether the router is in a graceful restart, and so takes back the role that its neighbors' Hellos
// still give it (RFC 3623 §2).
func (i *Interface) SetRestarting(restarting bool) { i.restarting = restarting }

// resumeRole takes the DR and BDR from a Hello that names us as one of them, and reports whether it did. As BDR we wait
// for the DR's own Hello, or else the election would make us DR.
func (i *Interface) resumeRole(from lsa.RouterID, h *packet.Hello) bool {
	self := i.flooding.RouterID()
	resumes := i.restarting && i.state == StateWaiting && (h.DR == self || h.Backup == self && h.DR == from)
	if resumes {
		i.dr, i.bdr = h.DR, h.Backup
	}
	return resumes
}

// SetHelped enters or leaves helper mode for a neighbor's graceful restart. Leaving it brings an election (RFC 3623
// §3.2).
func (i *Interface) SetHelped(now time.Time, id lsa.RouterID, helped bool) {
	if n := i.Neighbor(id); n != nil && n.Helped() != helped {
		n.SetHelped(helped)
		i.trackDeadline(n)
		i.revision++
		i.neighborChanged = i.neighborChanged || !helped
		i.runScheduled(now)
	}
}
