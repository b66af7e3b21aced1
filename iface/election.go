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
	candidates := []neighbor.Info{{RouterID: self, Priority: i.config.Priority, DR: i.dr, Backup: i.bdr}}
	for _, n := range i.neighbors {
		if n.State() >= neighbor.TwoWay {
			candidates = append(candidates, n.Info())
		}
	}
	dr, bdr := calculateDRAndBDR(candidates)
	if (dr == self) != (i.dr == self) || (bdr == self) != (i.bdr == self) { // step 4
		candidates[0].DR, candidates[0].Backup = dr, bdr
		dr, bdr = calculateDRAndBDR(candidates)
	}
	if dr != i.dr || bdr != i.bdr || i.state == StateWaiting && dr != 0 { // a resumed role is news too
		i.dr, i.bdr = dr, bdr
		i.revision++
		i.flooding.SetDesignated(dr, bdr)
		i.hellos.sendSoon(now)          // on a non-broadcast link, that is step 6 too
		i.raiseAll(now, neighbor.AdjOK) // step 7
	}
	switch self { // step 5
	case dr:
		return StateDR
	case bdr:
		return StateBackup
	}
	return StateDROther
}

// calculateDRAndBDR is steps 2 and 3.
func calculateDRAndBDR(candidates []neighbor.Info) (dr, bdr lsa.RouterID) {
	var claimsDR, claimsBDR, others neighbor.Info
	for _, c := range candidates {
		best := &others
		switch c.RouterID {
		case c.DR:
			best = &claimsDR
		case c.Backup:
			best = &claimsBDR
		}
		if c.Priority > best.Priority || c.Priority > 0 && c.Priority == best.Priority && c.RouterID > best.RouterID {
			*best = c
		}
	}
	bdr = claimsBDR.RouterID
	if bdr == 0 {
		bdr = others.RouterID
	}
	dr = claimsDR.RouterID
	if dr == 0 {
		dr = bdr
	}
	return dr, bdr
}
