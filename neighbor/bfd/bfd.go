// Package bfd is Bidirectional Forwarding Detection over one IPv6 hop (RFC 5880 and 5881), which notices a failed
// neighbor in a fraction of a second.
//
// [Sessions] is the protocol as a deterministic machine: it does no I/O, reads no clock and takes its randomness from a
// seed. [UDP] runs that machine on the kernel's sockets. Both have the same Set, Remove and Status, and give the same
// events. A routing protocol acts on those for which [Event.Failed] is true (RFC 5882 §4.2).
//
// Sessions take the Active role, in Asynchronous mode, with no authentication or with keyed SHA-1. They honor a peer's
// Demand mode and never ask for it. There is no Echo function.
package bfd

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/internal/defaults"
)

const (
	// Port is the UDP port that BFD Control packets are sent to (RFC 5881 §4).
	Port = 3784

	hopLimit = 255 // RFC 5881 §5

	defaultInterval   = defaults.BFDInterval
	defaultDetectMult = defaults.BFDMultiplier
	minInterval       = time.Millisecond
	maxInterval       = math.MaxUint32 * time.Microsecond
)

// A Peer is the far end of a session. There is one session for each (RFC 5881 §3).
type Peer struct {
	Interface string
	Addr      netip.Addr // IPv6, without a zone
}

// String returns the address with the interface as its zone, such as "fe80::1%eth0".
func (p Peer) String() string { return p.Addr.String() + "%" + p.Interface }

func (p Peer) compare(other Peer) int {
	return cmp.Or(cmp.Compare(p.Interface, other.Interface), p.Addr.Compare(other.Addr))
}

func (p Peer) validate() error {
	switch {
	case p.Interface == "":
		return errors.New("it needs an interface")
	case !isIPv6Unicast(p.Addr):
		return errors.New("its address must be IPv6 unicast, without a zone")
	}
	return nil
}

func isIPv6Unicast(addr netip.Addr) bool {
	return addr.Is6() && !addr.Is4In6() && addr.Zone() == "" && (addr.IsLinkLocalUnicast() || addr.IsGlobalUnicast())
}

// Config holds a session's parameters. The zero value sends and accepts a packet every 300 ms, and lets the peer
// declare a failure after three are missed.
type Config struct {
	// Source is the address that packets leave from, by which the peer finds its session. With the zero value the system
	// chooses one.
	Source netip.Addr

	DesiredMinTx  time.Duration // from 1 ms, in whole microseconds
	RequiredMinRx time.Duration // likewise
	DetectMult    uint8

	// Keys turn on Keyed SHA1 authentication (RFC 5880 §6.7.4). The first signs our packets, and all are accepted.
	Keys []Key
	// Meticulous chooses Meticulous Keyed SHA1, which also refuses a replay of the latest packet.
	Meticulous bool

	// AdminDown holds the session down, and tells the peer that this is no failure (RFC 5880 §6.8.16).
	AdminDown bool
}

// Validate returns the error that [Sessions.Set] would give for this configuration.
func (c Config) Validate() error {
	for _, interval := range []time.Duration{c.DesiredMinTx, c.RequiredMinRx} {
		if interval != 0 && (interval < minInterval || interval > maxInterval || interval%time.Microsecond != 0) {
			return fmt.Errorf("an interval is whole microseconds from %v to %v, not %v", minInterval, maxInterval, interval)
		}
	}
	if c.Source.IsValid() && !isIPv6Unicast(c.Source) {
		return fmt.Errorf("the source address must be IPv6 unicast, without a zone, not %v", c.Source)
	}
	if c.Meticulous && len(c.Keys) == 0 {
		return errors.New("meticulous authentication needs a key")
	}
	for i, key := range c.Keys {
		if key.secret == nil {
			return errors.New("a key must come from NewKey")
		}
		if _, twice := findKey(c.Keys[:i], key.id); twice {
			return fmt.Errorf("two keys have the ID %d", key.id)
		}
	}
	return nil
}

func (c Config) withDefaults() Config {
	c.DesiredMinTx = cmp.Or(c.DesiredMinTx, defaultInterval)
	c.RequiredMinRx = cmp.Or(c.RequiredMinRx, defaultInterval)
	c.DetectMult = cmp.Or(c.DetectMult, defaultDetectMult)
	c.Keys = slices.Clone(c.Keys)
	return c
}

// An Event is a change of a session's state.
type Event struct {
	Time       time.Time
	Peer       Peer
	From, To   State
	Diagnostic Diagnostic // ours
	// RemoteState is the state in the peer's last packet.
	RemoteState State
	// RemoteControlPlaneIndependent is the C-bit of that packet. If it is clear, the peer's BFD also goes down when its
	// routing protocol restarts, and a failure should not end a graceful restart (RFC 5882 §4.3).
	RemoteControlPlaneIndependent bool
}

// Failed reports whether the path to the peer has failed: the session was Up, and neither side has taken it down on
// purpose (RFC 5882 §4.2).
func (e Event) Failed() bool { return e.From == Up && e.To == Down && e.RemoteState != AdminDown }

// Status is one session at one moment.
type Status struct {
	Peer                         Peer
	State, RemoteState           State
	Diagnostic, RemoteDiagnostic Diagnostic
	Since                        time.Time // of State; zero before the first step

	Discriminator       uint32
	RemoteDiscriminator uint32 // zero while the peer is not heard

	TxInterval    time.Duration // as negotiated, before jitter; zero if the peer wants no periodic packets
	RxInterval    time.Duration // as negotiated; zero while the peer is not heard
	DetectionTime time.Duration // likewise

	Sent, Received uint64 // packets
	Discarded      uint64 // packets from the peer that were not accepted
	LastDiscard    error  // why the last of those was not
	Failures       uint64 // events for which [Event.Failed] was true
	// SendError is why [UDP] could not send the latest packet, or nil if it could.
	SendError error
}
