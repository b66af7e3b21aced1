package iface

import (
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
)

// elect is RFC 2328 §9.4: the election of the DR and the BDR.
func (i *Interface) elect(now time.Time) State {
	if !i.Speaks() {
		return i.state
	}
	i.waitUntil = time.Time{}
	self := i.flooding.RouterID()

	// (1) The candidates are ourselves and the neighbors in state 2-Way or higher.
	candidates := []neighbor.Info{{RouterID: self, Priority: i.config.Priority, DR: i.dr, Backup: i.bdr}}
	for _, n := range i.neighbors {
		if n.State() >= neighbor.TwoWay {
			candidates = append(candidates, n.Info())
		}
	}

	// (2, 3) Calculate the BDR, and then the DR.
	dr, bdr := calculateDRAndBDR(candidates)

	// (4) If we have become DR or BDR, or have ceased to be, repeat steps 2 and 3.
	if (dr == self) != (i.dr == self) || (bdr == self) != (i.bdr == self) {
		candidates[0].DR, candidates[0].Backup = dr, bdr
		dr, bdr = calculateDRAndBDR(candidates)
	}

	// A role that was taken back after a graceful restart is a change too.
	if dr != i.dr || bdr != i.bdr || i.state == StateWaiting && dr != 0 {
		i.dr, i.bdr = dr, bdr
		i.revision++
		i.flooding.SetDesignated(dr, bdr)
		i.hellos.sendSoon(now)          // (6) On an NBMA network, start sending Hellos to the ineligible neighbors.
		i.raiseAll(now, neighbor.AdjOK) // (7) Examine again which adjacencies are needed.
	}

	// (5) Set the interface state.
	switch self {
	case dr:
		return StateDR
	case bdr:
		return StateBackup
	}
	return StateDROther
}

// calculateDRAndBDR is steps 2 and 3. In each group the highest priority wins, and then the highest Router ID.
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
