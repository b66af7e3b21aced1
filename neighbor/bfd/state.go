package bfd

import (
	"fmt"

	"github.com/ospfv3/ospfv3/internal/enum"
)

// A State is a session state, with its value on the wire (RFC 5880 §4.1).
type State uint8

// The session states.
const (
	AdminDown State = iota
	Down
	Init
	Up
)

// String returns a name such as "admin-down".
func (s State) String() string {
	if s > Up {
		return fmt.Sprintf("State(%d)", uint8(s))
	}
	return [...]string{"admin-down", "down", "init", "up"}[s]
}

// MarshalText writes what [State.String] returns.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText reads what [State.MarshalText] writes.
func (s *State) UnmarshalText(text []byte) error { return enum.Parse(s, text, AdminDown, Up) }

// A Diagnostic is the reason for a session's last change of state (RFC 5880 §4.1).
type Diagnostic uint8

// The diagnostics that our sessions give. A peer may send any up to 31.
const (
	NoDiagnostic         Diagnostic = 0
	DetectionTimeExpired Diagnostic = 1
	NeighborSignaledDown Diagnostic = 3
	AdministrativelyDown Diagnostic = 7

	maxDiagnostic Diagnostic = 31
)

// String returns a name such as "detection-time-expired".
func (d Diagnostic) String() string {
	names := [...]string{
		"none", "detection-time-expired", "echo-failed", "neighbor-signaled-down", "forwarding-plane-reset",
		"path-down", "concatenated-path-down", "administratively-down", "reverse-concatenated-path-down",
	}
	if int(d) >= len(names) {
		return fmt.Sprintf("Diagnostic(%d)", uint8(d))
	}
	return names[d]
}

// MarshalText writes what [Diagnostic.String] returns.
func (d Diagnostic) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads what [Diagnostic.MarshalText] writes.
func (d *Diagnostic) UnmarshalText(text []byte) error {
	return enum.Parse(d, text, NoDiagnostic, maxDiagnostic)
}
