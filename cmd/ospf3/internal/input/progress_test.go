package input

import (
	"bufio"
	"bytes"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestProgressLine(t *testing.T) {
	var shown strings.Builder
	in := &progressReader{in: bytes.NewReader(make([]byte, 8<<20)), out: bufio.NewWriter(io.Discard), read: 2 << 20, size: 8 << 20, progress: &shown}
	_, err := in.Read(make([]byte, 1))
	require.NoError(t, err)
	in.clearProgress()
	assert.Equal(t, "\rread 2 MiB of 8 (25%)\r\x1b[K", shown.String())
}
