package lsa_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/lsa"
)

func TestPoolSharesEqualBytesAndKeepsEachAge(t *testing.T) {
	var pool lsa.Pool
	for _, c := range []struct {
		age     time.Duration
		options lsa.Options
	}{{time.Second, lsa.OptionR}, {lsa.MaxAge, lsa.OptionR}, {time.Second, lsa.OptionE}, {0, lsa.OptionR}} {
		built, err := lsa.New(lsa.Header{AdvRouter: 1, Age: c.age}, &lsa.Router{Options: c.options})
		require.NoError(t, err)
		buffer := built.Append(nil)
		parsed, err := lsa.Parse(buffer)
		require.NoError(t, err)
		kept := pool.Clone(parsed)
		assert.Zero(t, testing.AllocsPerRun(10, func() { pool.Clone(parsed) }))
		clear(buffer)
		assert.Equal(t, built.Append(nil), kept.Append(nil))
	}
}
