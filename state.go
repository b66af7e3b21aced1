package ospfv3

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/lsa"
)

// stateVersion is the format version of [Output.State], which hosts store.
const stateVersion = 1

// A state is what outlives the process.
type state struct {
	Version  int            `json:"version"`
	RouterID RouterID       `json:"router-id"`
	Sequence uint64         `json:"sequence,string"` // the last for authentication
	Restarts []restartState `json:"restarts,omitempty"`
	CRC      uint32         `json:"crc"` // of the encoding with zero here
}

type restartState struct {
	InstanceKey
	Until time.Time `json:"until"`
	Areas []AreaID  `json:"areas"`
}

func (s state) sum() uint32 {
	s.CRC = 0
	text, _ := json.Marshal(s) // a time beyond the year 9999 fails, and is then found damaged
	return crc32.ChecksumIEEE(text)
}

func parseState(text []byte) (s state, _ error) {
	switch err := json.Unmarshal(text, &s); {
	case s.Version > stateVersion:
		return state{}, fmt.Errorf("its format %d is newer than ours, %d", s.Version, stateVersion)
	case err != nil:
		return state{}, fmt.Errorf("it is damaged: %w", err)
	case s.CRC != s.sum():
		return state{}, errors.New("it is damaged: wrong checksum")
	}
	return s, nil
}

// resume takes up what the last life has left. It runs in the first step, before anything is sent.
func (r *Router) resume(text []byte) {
	s, err := parseState(text)
	if err != nil {
		r.log.Warn("the stored state is not used, so this is an ordinary start", "error", err)
	}
	r.sequence.before = s.Sequence
	r.out.saveState = err != nil || len(s.Restarts) > 0 // a restart is good for one start
	for _, each := range s.Restarts {
		var why string
		switch in := r.instance(each.InstanceKey); {
		case in == nil || in.plan.gracePeriod == 0 || in.plan.routerID != s.RouterID:
			why = "the configuration has changed"
		case !r.now.Before(each.Until) || each.Until.Sub(r.now) > lsa.RefreshTime:
			why = "the grace period is over"
		default:
			r.log.Info("graceful restart begins", "instance", in.key)
			in.Resume(r.now, instance.Grace{Until: each.Until, Areas: each.Areas})
			continue
		}
		r.log.Warn("the stored state is stale, so this is an ordinary start", "instance", each.InstanceKey, "cause", why)
	}
}

// takeState returns the state if the host is to store it, and else nil.
func (r *Router) takeState() []byte {
	if r.stopped() && !r.toldStop {
		r.toldStop = true
		r.out.saveState = r.out.saveState || r.sequence.last != 0 || slices.ContainsFunc(r.instances, func(in *protocol) bool { return in.Grace() != nil })
	}
	if !r.out.saveState {
		return nil
	}
	s := state{Version: stateVersion, RouterID: r.id, Sequence: max(r.sequence.last, r.sequence.before)}
	for _, in := range r.instances {
		if g := in.Grace(); g != nil {
			s.Restarts = append(s.Restarts, restartState{in.key, g.Until.UTC(), g.Areas})
		}
	}
	s.CRC = s.sum()
	text, _ := json.Marshal(s)
	return append(text, '\n')
}

// A sequence numbers the authenticated packets of all interfaces (RFC 7166 §4.1). Its upper half counts lives, and is at
// least the seconds of the clock at the start. So it rises over a restart if the state is kept or the clock is right.
type sequence struct {
	before uint64 // as the last life stored it
	last   uint64
}

// next reports whether the upper half is new, and must be stored before the number is used.
func (s *sequence) next(now time.Time) (_ uint64, store bool) {
	if s.last != 0 {
		s.last++
		return s.last, uint32(s.last) == 0
	}
	life, count := max(uint64(max(now.Unix(), 0)), s.before>>32+1), uint64(now.Nanosecond())
	if kept := s.before & math.MaxUint32; kept < 3<<30 { // FRR 8.4 wants the lower half to rise as well
		count = max(count, kept+1)
	}
	s.last = life<<32 | count
	return s.last, true
}
