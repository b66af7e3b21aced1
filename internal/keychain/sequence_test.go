package keychain

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// FRR 8.4 drops a packet unless the lower half is above the last one's, whatever the upper half is.
func TestLowerHalfRisesOverACrash(t *testing.T) {
	for _, packets := range []int{1, 100, storeEvery - 1, storeEvery, 2*storeEvery + 5} {
		var before Sequence
		var stored, last uint64
		for range packets {
			seq, store := before.Next(time.Unix(1000, 900_000_000))
			if store {
				stored = seq
			}
			last = seq
		}
		after := Sequence{Stored: stored}
		first, _ := after.Next(time.Unix(1001, 0))
		assert.Greater(t, uint32(first), uint32(last), "after %d packets", packets)
		assert.Greater(t, first>>32, last>>32)
	}
}
