// Package defaults holds the values that parameters take when they are left at zero. An interface's intervals are the
// sample values of RFC 2328 C.3 and C.5.
package defaults

import "time"

// The parameters of RFC 5340 C.3.
const (
	HelloInterval      = 10 * time.Second
	DeadMultiplier     = 4 // RouterDeadInterval is this many HelloIntervals
	DeadInterval       = DeadMultiplier * HelloInterval
	RetransmitInterval = 5 * time.Second // RxmtInterval
	TransmitDelay      = time.Second     // InfTransDelay
	PollInterval       = 2 * time.Minute
	Cost               = 10
	Priority           = 1
)

// Parameters for which the RFCs give no value.
const (
	MTU          = 1500
	MaxNeighbors = 2048 // on one interface
	MaxLSAs      = 4_000_000
	MaxLSABytes  = 1 << 30
)

// Parameters of other RFCs.
const (
	RestartInterval             = 2 * time.Minute  // RFC 3623 B.1
	TranslatorStabilityInterval = 40 * time.Second // RFC 3101 Appendix D
)

// MaxRetransmitDoublings is how often RxmtInterval doubles while nothing is acknowledged (RFC 4222 §2, recommendation 3).
const MaxRetransmitDoublings = 3

// ArrivalMargin is added to MinLSArrival for the delays on a link, so that a neighbor is sure to accept an LSA.
const ArrivalMargin = 100 * time.Millisecond

// SPFLongDelay is LONG_SPF_DELAY. RFC 8405 §6 suggests 5 s, which an incremental calculation does not need.
const SPFLongDelay = 200 * time.Millisecond

// The timers of a BFD session.
const (
	BFDInterval   = 300 * time.Millisecond
	BFDMultiplier = 3
)
