package ospftest_test

import (
	"bytes"
	"crypto/sha256"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/ospftest"
)

func TestRoutersThatStepTogetherSendWhatTheyWouldOneByOne(t *testing.T) {
	run := func(oneByOne bool) [sha256.Size]byte {
		net := ospftest.Grid(t, 6, 6)
		if oneByOne {
			net.Intercept(func(*ospftest.Frame) bool { return true })
		}
		var packets bytes.Buffer
		net.Capture(&packets)
		net.Link("r2c2", "r2c3").SetLoss(0.3).SetDuplication(0.2)
		net.Link("r4c4", "r5c4").SetJitter(3 * time.Millisecond)
		net.Run(3 * time.Second)
		net.Router("r3c3").Restart()
		net.Router("r1c1").Stop()
		net.Heal()
		net.Converge()
		net.CheckInvariants()
		return sha256.Sum256(packets.Bytes())
	}
	require.Equal(t, run(true), run(false))
}
