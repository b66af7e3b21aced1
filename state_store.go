package ospfv3

import (
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/internal/mailbox"
)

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
