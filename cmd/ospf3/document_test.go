package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func valueOf(t *testing.T, key, text string) value {
	root, err := readDocument(fileWith(t, key+": "+text))
	require.NoError(t, err)
	return root.fields(key)(key)
}

func TestTimestamps(t *testing.T) {
	for _, text := range []string{"2030-01-31T12:00:00Z", `"2030-01-31t12:00:00z"`, "2030-01-31 13:00:00+01:00"} {
		v := valueOf(t, "at", text)
		assert.Equal(t, time.Date(2030, 1, 31, 12, 0, 0, 0, time.UTC), v.timestamp().UTC())
		assert.NoError(t, v.doc.err)
	}
	assert.Zero(t, valueOf(t, "at", "").timestamp())
	v := valueOf(t, "at", "2030-01-31T12:00:00")
	v.timestamp()
	assert.ErrorContains(t, v.doc.err, `:1: at: "2030-01-31T12:00:00" is no time with a zone`)
}

func TestSecretIsTakenAsItStands(t *testing.T) {
	for text, want := range map[string]string{"007": "007", `" Hush "`: " Hush ", "!!str 1e3": "1e3", "": ""} {
		v := valueOf(t, "secret", text)
		assert.Equal(t, want, v.secret())
		assert.NoError(t, v.doc.err)
	}
}
