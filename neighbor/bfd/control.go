package bfd

import (
	"encoding/binary"
	"errors"
	"fmt"
	"time"
)

// Why a packet was discarded, in [Status.LastDiscard].
var (
	ErrMalformed      = errors.New("malformed BFD packet")
	ErrHopLimit       = errors.New("hop limit is not 255")
	ErrDiscriminator  = errors.New("wrong Your Discriminator")
	ErrAuthentication = errors.New("authentication failed")
)

const (
	version       = 1
	mandatoryLen  = 24
	authHeaderLen = 2

	flagPoll        = 0x20
	flagFinal       = 0x10
	flagIndependent = 0x08
	flagAuth        = 0x04
	flagDemand      = 0x02
	flagMultipoint  = 0x01
)

// A control is a BFD Control packet (RFC 5880 §4.1).
type control struct {
	diagnostic Diagnostic
	state      State
	flags      uint8
	detectMult uint8

	myDiscriminator   uint32
	yourDiscriminator uint32

	desiredMinTx      time.Duration
	requiredMinRx     time.Duration
	requiredMinEchoRx time.Duration

	// wire is a decoded packet's bytes up to its Length, with any Authentication Section.
	wire []byte
}

func (c *control) has(flag uint8) bool { return c.flags&flag != 0 }

// decode makes the checks of RFC 5880 §6.8.6 that need no session. The result shares memory with b.
func decode(b []byte) (control, error) {
	if len(b) < mandatoryLen {
		return control{}, fmt.Errorf("%w: %d bytes are fewer than %d", ErrMalformed, len(b), mandatoryLen)
	}
	interval := func(offset int) time.Duration {
		return time.Duration(binary.BigEndian.Uint32(b[offset:])) * time.Microsecond
	}
	c := control{
		diagnostic:        Diagnostic(b[0]) & maxDiagnostic,
		state:             State(b[1] >> 6),
		flags:             b[1] & 0x3f,
		detectMult:        b[2],
		myDiscriminator:   binary.BigEndian.Uint32(b[4:]),
		yourDiscriminator: binary.BigEndian.Uint32(b[8:]),
		desiredMinTx:      interval(12),
		requiredMinRx:     interval(16),
		requiredMinEchoRx: interval(20),
	}
	length := int(b[3])
	minLength := mandatoryLen
	if c.has(flagAuth) {
		minLength += authHeaderLen
	}
	switch {
	case b[0]>>5 != version:
		return control{}, fmt.Errorf("%w: version %d", ErrMalformed, b[0]>>5)
	case length < minLength || length > len(b):
		return control{}, fmt.Errorf("%w: Length %d is not from %d to %d", ErrMalformed, length, minLength, len(b))
	case c.detectMult == 0:
		return control{}, fmt.Errorf("%w: Detect Mult is zero", ErrMalformed)
	case c.has(flagMultipoint):
		return control{}, fmt.Errorf("%w: the Multipoint bit is set", ErrMalformed)
	case c.myDiscriminator == 0:
		return control{}, fmt.Errorf("%w: My Discriminator is zero", ErrMalformed)
	case c.yourDiscriminator == 0 && c.state > Down:
		return control{}, fmt.Errorf("%w: Your Discriminator is zero in state %v", ErrMalformed, c.state)
	}
	c.wire = b[:length]
	return c, nil
}

// encode returns the Mandatory Section, with room for [Key.sign] to add to it.
func (c *control) encode() []byte {
	b := make([]byte, 0, mandatoryLen+sha1SectionLen)
	b = append(b, version<<5|byte(c.diagnostic), byte(c.state)<<6|c.flags, c.detectMult, mandatoryLen)
	b = binary.BigEndian.AppendUint32(b, c.myDiscriminator)
	b = binary.BigEndian.AppendUint32(b, c.yourDiscriminator)
	for _, interval := range [...]time.Duration{c.desiredMinTx, c.requiredMinRx, c.requiredMinEchoRx} {
		b = binary.BigEndian.AppendUint32(b, uint32(interval/time.Microsecond))
	}
	return b
}
