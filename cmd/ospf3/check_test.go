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

func TestCheckPrintsPatternsTheWholeConfigurationAndWarnings(t *testing.T) {
	path := fileWith(t, `router-id: 1
instances:
- auto-cost: {enabled: true}
  areas: [{interfaces: [{name: "eth*", cost: 5}, {name: a, keys: [{id: 1, secret: hush, send-until: 2001-01-01T00:00:00Z}]}]}]`)
	status, stdout, stderr := piped(t, nil, "check", "-c", path)
	require.Zero(t, status, stderr)
	assert.Regexp(t, ` a +broadcast +auto +1 .*\n.* eth\* +broadcast +5 +1 +10s +40s`, stdout)
	assert.Contains(t, stdout, "\n      restart-interval: 2m0s\n")
	assert.NotContains(t, stdout, "hush")
	assert.Regexp(t, `^ospf3: warning: \S+ospf3.yaml:4: \S+keys: every key has expired.*\n$`, stderr)
}
