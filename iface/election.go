package iface

import (
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
)

// elect is RFC 2328 §9.4.
func (i *Interface) elect(now time.Time) State {
	if !i.Speaks() {
		return i.state
	}
	i.waitUntil = time.Time{}
	self := i.flooding.RouterID()
	candidates := []neighbor.Info{{RouterID: self, Priority: i.config.Priority, DR: i.dr, Backup: i.backup}}
	for _, n := range i.neighbors {
		if n.State() >= neighbor.TwoWay {
			candidates = append(candidates, n.Info())
		}
	}
	dr, backup := vote(candidates)
	if (dr == self) != (i.dr == self) || (backup == self) != (i.backup == self) { // step 4
		candidates[0].DR, candidates[0].Backup = dr, backup
		dr, backup = vote(candidates)
	}
	if dr != i.dr || backup != i.backup || i.state == StateWaiting && dr != 0 { // a resumed role is news too
		i.dr, i.backup = dr, backup
		i.revision++
		i.flooding.SetDesignated(dr, backup)
		i.hellos.hurry(now)             // on a non-broadcast link, that is step 6 too
		i.raiseAll(now, neighbor.AdjOK) // step 7
	}
	switch self { // step 5
	case dr:
		return StateDR
	case backup:
		return StateBackup
	}
	return StateDROther
}

// vote is steps 2 and 3.
func vote(candidates []neighbor.Info) (dr, backup lsa.RouterID) {
	var claimsDR, claimsBackup, others neighbor.Info
	for _, c := range candidates {
		best := &others
		switch c.RouterID {
		case c.DR:
			best = &claimsDR
		case c.Backup:
			best = &claimsBackup
		}
		if c.Priority > best.Priority || c.Priority > 0 && c.Priority == best.Priority && c.RouterID > best.RouterID {
			*best = c
		}
	}
	backup = claimsBackup.RouterID
	if backup == 0 {
		backup = others.RouterID
	}
	dr = claimsDR.RouterID
	if dr == 0 {
		dr = backup
	}
	return dr, backup
}
