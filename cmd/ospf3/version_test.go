package main

import (
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestVersion(t *testing.T) {
	assert.Equal(t, "ospf3 v1.2.3 revision abc (modified) go1.26.0", version(&debug.BuildInfo{
		GoVersion: "go1.26.0", Main: debug.Module{Version: "v1.2.3"},
		Settings: []debug.BuildSetting{{Key: "vcs.revision", Value: "abc"}, {Key: "vcs.modified", Value: "true"}},
	}))
	status, stdout, _ := piped(t, nil, "--version")
	assert.Zero(t, status)
	assert.Regexp(t, `^ospf3 \S+ .*go1.*\n$`, stdout)
}
