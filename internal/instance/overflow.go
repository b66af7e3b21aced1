package instance

import (
	"time"

	"github.com/ospfv3/ospfv3/internal/timer"
	"github.com/ospfv3/ospfv3/neighbor"
)

const (
	overflowPoll = time.Second
	overflowHold = time.Minute // at least, so that a neighbor that stays too large costs one exchange a minute
)

// Overflowing reports whether the LSDB has refused LSAs, and has had no room since.
func (in *Instance) Overflowing() bool { return !in.overflowCheck.IsZero() }

func (in *Instance) beginOverflow(now time.Time) {
	if !in.Overflowing() {
		in.overflowCheck = now.Add(overflowHold)
		lsas, bytes := in.DB.Size()
		in.config.Log.Warn("the database is at its limit and refuses new LSAs", "lsas", lsas, "bytes", bytes)
	}
}

// recoverFromOverflow repeats the exchanges that left LSAs out, once there is room.
func (in *Instance) recoverFromOverflow(now time.Time) {
	if !timer.Due(now, in.overflowCheck) {
		return
	}
	in.overflowCheck = now.Add(overflowPoll)
	if !in.flooder.HasRoom() {
		return
	}
	in.overflowCheck = time.Time{}
	in.config.Log.Info("the database has room again")
	for _, i := range in.interfaces {
		for n := range i.Neighbors() {
			if n.Incomplete() {
				i.Raise(now, n.Info().RouterID, neighbor.SeqNumberMismatch)
			}
		}
		in.syncInterface(i)
	}
}
