package lsa

import (
	"fmt"
	"time"
)

const (
	tlvGracePeriod = 1
	tlvGraceReason = 2
)

// Grace is the body of a Grace-LSA, with which a router announces a graceful restart (RFC 5187 §2.2).
type Grace struct {
	Seconds uint32        `json:"grace-period"` // from the LSA's origination
	Reason  RestartReason `json:"reason"`
}

// A RestartReason says why a router restarts.
type RestartReason uint8

// The restart reasons.
const (
	RestartUnknown RestartReason = iota
	RestartSoftware
	RestartUpgrade
	RestartSwitchover
)

// Type returns [TypeGrace].
func (*Grace) Type() Type { return TypeGrace }

// Period is the grace period, at most [MaxAge], which the LSA does not outlive.
func (g *Grace) Period() time.Duration { return min(time.Duration(g.Seconds)*time.Second, MaxAge) }

func (g *Grace) String() string { return fmt.Sprintf("period %ds reason %d", g.Seconds, g.Reason) }

func (g *Grace) appendTo(wire []byte) ([]byte, error) {
	wire = TLV{tlvGracePeriod, be.AppendUint32(nil, g.Seconds)}.appendTo(wire)
	return TLV{tlvGraceReason, []byte{byte(g.Reason)}}.appendTo(wire), nil
}

func (g *Grace) decode(wire []byte) error {
	*g = Grace{}
	return bodyOf(wire).each(0, func(f field) error {
		switch {
		case f.kind == tlvGracePeriod && len(f.value) == 4:
			g.Seconds = f.uint32(0)
		case f.kind == tlvGraceReason && len(f.value) == 1:
			g.Reason = RestartReason(f.value[0])
		}
		return nil
	})
}
