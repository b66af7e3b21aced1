package ospfv3

import (
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/internal/mailbox"
	"github.com/ospfv3/ospfv3/lsa"
)

// stateVersion is the latest format version of [Output.State], which hosts store. Version 2 adds Running and Crashes, and
// is written only if the state has those.
const stateVersion = 2

// After so many crashes within crashLoopWindow the start is not graceful, since the restart itself may be what crashes.
const (
	crashLoopLength = 3
	crashLoopWindow = 5 * time.Minute
)

// A state is what outlives the process.
type state struct {
	Version  int            `json:"version"`
	RouterID RouterID       `json:"router-id"`
	Sequence uint64         `json:"sequence,string"` // the last cryptographic sequence number
	Restarts []restartState `json:"restarts,omitempty"`
	Running  []runningState `json:"running,omitempty"` // empty after a stop, so any that is read means a crash
	Crashes  []time.Time    `json:"crashes,omitempty"`
	CRC      uint32         `json:"crc"` // of the encoding with zero here
}

type restartState struct {
	InstanceKey
	Until time.Time `json:"until"`
	Areas []AreaID  `json:"areas"`
}

type runningState struct {
	InstanceKey
	Areas []AreaID `json:"areas"`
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

// resume applies the state that was stored before this start. It runs in the first step, before anything is sent.
func (r *Router) resume(text []byte, routesKept map[InstanceKey]bool) {
	s, err := parseState(text)
	if err != nil {
		r.log.Warn("the stored state is not used, so this is an ordinary start", "error", err)
	}
	r.sequence.Stored = s.Sequence
	r.out.saveState = err != nil || len(s.Restarts)+len(s.Running) > 0 // so that a graceful restart is used only once
	for _, each := range s.Restarts {
		var why string
		switch in := r.instance(each.InstanceKey); {
		case in == nil || in.config.gracePeriod == 0 || in.config.routerID != s.RouterID:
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
	r.resumeAfterCrash(s, routesKept)
}

// resumeAfterCrash begins an unplanned graceful restart (RFC 3623 §5) of each instance that was running and may have one.
func (r *Router) resumeAfterCrash(s state, routesKept map[InstanceKey]bool) {
	r.crashes = slices.DeleteFunc(s.Crashes, func(at time.Time) bool { return r.now.Sub(at).Abs() > crashLoopWindow })
	if len(s.Running) > 0 {
		r.crashes = append(r.crashes, r.now.UTC())
	}
	r.crashes = r.crashes[max(len(r.crashes)-crashLoopLength, 0):]
	for _, each := range s.Running {
		var why string
		switch in := r.instance(each.InstanceKey); {
		case in == nil || !in.config.unplanned || in.config.routerID != s.RouterID:
			why = "the configuration has changed"
		case !routesKept[in.key]:
			why = "the routes are no longer in the forwarding table"
		case len(r.crashes) == crashLoopLength:
			why = "the router keeps crashing"
		default:
			in.log.Warn("the router did not stop cleanly, so an unplanned graceful restart begins")
			in.Resume(r.now, instance.Grace{Until: r.now.Add(in.config.gracePeriod), Areas: each.Areas, Unplanned: true})
			continue
		}
		r.log.Warn("the router did not stop cleanly, and this is an ordinary start", "instance", each.InstanceKey, "cause", why)
	}
}

// updateStoredAreas reports whether a restart after a crash would need other areas than the stored state has.
func (in *instanceSlot) updateStoredAreas() (changed bool) {
	var areas []AreaID
	if in.config.unplanned && !in.retiring && !in.router.stopping {
		areas = in.AdjacentAreas()
	}
	changed = !slices.Equal(areas, in.storedAreas)
	in.storedAreas = areas
	return changed
}

// takeState returns the state if the host is to store it, and else nil.
func (r *Router) takeState() []byte {
	if r.stopped() && !r.stopSaved {
		r.stopSaved = true
		r.out.saveState = r.out.saveState || r.sequence.Last != 0 || slices.ContainsFunc(r.instances, func(in *instanceSlot) bool { return in.Grace() != nil })
	}
	for _, in := range r.instances {
		if in.updateStoredAreas() {
			r.out.saveState = true
		}
	}
	if !r.out.saveState {
		return nil
	}
	s := state{Version: 1, RouterID: r.id, Crashes: r.crashes, Sequence: max(r.sequence.Last, r.sequence.Stored)}
	for _, in := range r.instances {
		if g := in.Grace(); g != nil {
			s.Restarts = append(s.Restarts, restartState{in.key, g.Until.UTC(), g.Areas})
		}
		if len(in.storedAreas) > 0 {
			s.Running = append(s.Running, runningState{in.key, in.storedAreas})
		}
	}
	if len(s.Running)+len(s.Crashes) > 0 {
		s.Version = stateVersion
	}
	s.CRC = s.sum()
	text, _ := json.Marshal(s)
	return append(text, '\n')
}

// lastSaveTries bounds how long a router that has stopped goes on trying to store its state.
const lastSaveTries = 3

// A stateStore calls [Config.SaveState], one call at a time, and repeats one that has failed without the router's lock.
type stateStore struct {
	save   func([]byte) error
	log    *slog.Logger
	failed chan struct{}

	mu      sync.Mutex
	pending []byte // nil unless the last call has failed
	err     error  // of that call
}

func (s *stateStore) store(state []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending = state
	if !s.try() {
		s.log.Error("cannot store the state, and will try again", "error", s.err)
		mailbox.Signal(s.failed)
	}
}

func (s *stateStore) try() (stored bool) {
	s.err = s.save(s.pending)
	if s.err == nil {
		s.pending = nil
	}
	return s.err == nil
}

// retry returns nil once no state waits.
func (s *stateStore) retry() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pending != nil && s.try() {
		s.log.Info("the state is stored")
	}
	return s.err
}

// serve repeats failed calls until the router has stopped, and a few times more. It returns the error of the last.
func (s *stateStore) serve(stopped <-chan struct{}) error {
	var again <-chan time.Time
	for delay := firstRetryDelay; ; {
		select {
		case <-stopped:
			return s.retryAtStop()
		case <-s.failed:
			delay = firstRetryDelay
			again = time.After(delay)
		case <-again:
			if s.retry() != nil {
				delay = min(2*delay, longestRetryDelay)
				again = time.After(delay)
			}
		}
	}
}

func (s *stateStore) retryAtStop() error {
	err := s.retry()
	for try := 1; err != nil && try < lastSaveTries; try++ {
		time.Sleep(firstRetryDelay << try)
		err = s.retry()
	}
	if err != nil {
		return fmt.Errorf("ospfv3: storing the state: %w", err)
	}
	return nil
}
