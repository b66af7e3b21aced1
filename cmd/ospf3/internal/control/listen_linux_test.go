package control

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestCheckPathAgreesWithTheKernel(t *testing.T) {
	for _, start := range []string{socketPath(t), "@" + socketPath(t)} {
		for length := sunPathLen - 2; length <= sunPathLen+2; length++ {
			path := start + strings.Repeat("x", length-len(start))
			listener, err := Listen(path)
			if err == nil {
				listener.Close()
			}
			assert.Equal(t, err == nil, CheckPath(path) == nil, "%d bytes from %s: %v", length, start, err)
		}
	}
}
