//go:build unix

package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestExitStatus(t *testing.T) {
	good, bad := fileWith(t, "router-id: 1\ninstances: [{areas: [{interfaces: [{name: eth0}]}]}]"), fileWith(t, "\"\\e[2J\": 1")
	for _, c := range []struct {
		args   []string
		status int
		text   string
	}{
		{[]string{"--help"}, 0, "Usage:"},
		{[]string{"show", "-h"}, 0, "Usage:"},
		{[]string{"check", "-c", good}, 0, "is valid"},
		{[]string{"check", "-c", bad}, 1, `ospf3.yaml:1: \x1b[2J: unknown key`},
		{[]string{"run", "-c", bad}, 1, "unknown key"},
		{[]string{"check", "-c", good + ".none"}, 1, "no such file"},
		{[]string{"show", "routes", "--control", good + ".none"}, 1, "no router answers"},
		{nil, 2, "no command"},
		{[]string{"fly"}, 2, `unknown command "fly"`},
		{[]string{"run"}, 2, "-c FILE is required"},
		{[]string{"run", "-c", good, "--log-level", "loud"}, 2, "loud"},
		{[]string{"check", "-c", good, "more"}, 2, `unexpected argument "more"`},
		{[]string{"show", "--json", "--control=" + good + ".none", "--", "routes"}, 1, "no router answers"},
		{[]string{"check", "--config=" + good}, 0, "is valid"},
		{[]string{"--version", "more"}, 0, "ospf3 "},
		{[]string{"--help", "more"}, 0, "Usage:"},
		{[]string{"fly", "--help"}, 2, `unknown command "fly"`},
		{[]string{"completion"}, 2, "the name of a shell"},
		{[]string{"show", "weather"}, 2, `not "weather"`},
		{[]string{"show", "routes", "more"}, 2, `unexpected argument "more"`},
		{[]string{"show", "routes", "--explain"}, 2, "needs a prefix or an address"},
		{[]string{"show", "database", "--type", "summary"}, 2, "inter-area-prefix"},
		{[]string{"show", "database", "--area", "x"}, 2, "--area"},
		{[]string{"drain"}, 2, "on or off"},
		{[]string{"log-level", "loud"}, 2, "debug, info, warn or error"},
		{[]string{"clear"}, 2, "the word neighbors"},
		{[]string{"clear", "neighbors", "--interface", ""}, 2, "it is empty"},
		{[]string{"clear", "--control", good + ".none", "neighbors"}, 1, "no router answers"},
		{[]string{"reload", "--control", good + ".none"}, 1, "no router answers"},
		{[]string{"watch", "--control", good + ".none"}, 1, "no router answers"},
		{[]string{"show"}, 2, "show needs one of"},
		{[]string{"show", "routes", "--xml"}, 2, "unknown flag"},
	} {
		status, stdout, stderr := piped(t, nil, c.args...)
		assert.Equal(t, c.status, status, c.args)
		if status != 0 {
			stdout, stderr = stderr, stdout
		}
		assert.Contains(t, stdout, c.text)
		assert.Empty(t, stderr)
	}
}
