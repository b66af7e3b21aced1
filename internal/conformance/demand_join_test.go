package conformance_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
	"github.com/ospfv3/ospfv3/packet"
)

// BIRD takes the DoNotAge bit for an age past MaxAge, and flushes the LSA everywhere.
func TestDoNotAgeBitReachesOnlyANeighborWithTheDCBit(t *testing.T) {
	for _, hasDCBit := range []bool{false, true} {
		net, _ := figure1(t)
		net.Run(2 * time.Minute)
		require.True(t, routerLSAAt(net, "RTB", "RTC").DoNotAge())

		sentDoNotAge := false
		net.Intercept(func(f *ospftest.Frame) bool {
			if f.To != "new" {
				return true
			}
			p, err := new(packet.Decoder).Decode(f.Data)
			require.NoError(t, err)
			switch body := p.Body.(type) {
			case *packet.Description:
				sentDoNotAge = sentDoNotAge || slices.ContainsFunc(body.Headers, func(h lsa.Header) bool { return h.DoNotAge })
			case *packet.Update:
				sentDoNotAge = sentDoNotAge || slices.ContainsFunc(body.LSAs, lsa.LSA.DoNotAge)
			}
			return true
		})
		joiner := net.AddRouter("new")
		if hasDCBit {
			supportDoNotAge(joiner)
		}
		net.AddLink("RTB", "new")
		net.Run(2 * time.Minute)
		assert.Equal(t, hasDCBit, sentDoNotAge)
		assert.Equal(t, hasDCBit, routerLSAAt(net, "new", "RTC").DoNotAge())
		net.CheckInvariants()
	}
}
