package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCheckListsInterfacesWithTheirDefaults(t *testing.T) {
	path := fileWith(t, "router-id: 1\ninstances: [{areas: [{interfaces: [{name: eth0}, {name: tun0, type: auto}]}]}]")
	status, stdout, stderr := piped(t, nil, "check", "-c", path)
	require.Zero(t, status, stderr)
	assert.Regexp(t, `eth0 +broadcast +10 +1 +10s +40s +5s +false\n`, stdout)
	assert.Regexp(t, `tun0 +auto +10 `, stdout)
}
