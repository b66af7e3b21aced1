package conformance_test

import (
	"bytes"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/ospftest"
)

// RFC 7166 §3.
func TestGapBetweenKeysIsAProblemUntilItHasPassed(t *testing.T) {
	for _, c := range []struct {
		name        string
		until, from time.Duration // of the first key and of the second
		gap         bool
	}{
		{"gap", time.Hour, 2 * time.Hour, true},
		{"none", time.Hour, time.Hour, false},
		{"overlap", 2 * time.Hour, time.Hour, false},
		{"past", -2 * time.Hour, -time.Hour, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			var log bytes.Buffer
			net := ospftest.Line(t, "a", "b")
			a, first, second := net.Router("a").Configure(logTo(&log)), key(1, "first"), key(2, "second")
			first.SendUntil, second.SendFrom = net.Now().Add(c.until), net.Now().Add(c.from)
			net.ConfigureInterfaces(func(i *ospfv3.Interface) { i.Keys = []ospfv3.Key{second, first} })
			settle(t, net)
			net.Link("a", "b").SetCost(5) // a reload does not say it again
			net.Run(time.Minute)
			if c.gap {
				assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemKeyGap}, problemsOf(a))
				assert.Equal(t, 1, strings.Count(log.String(), "from 2000-01-01T01:00:00Z to 2000-01-01T02:00:00Z"))
				net.Run(2 * time.Hour)
			} else {
				assert.NotContains(t, log.String(), "gap")
			}
			assert.Empty(t, problemsOf(a))
		})
	}
}

func TestOurOwnLSAsLockOutNobodyAndTheirExcessIsAProblem(t *testing.T) {
	var internals []ospfv3.Internal
	for n := range 150 {
		internals = append(internals, ospfv3.Internal{Prefix: subnet(n)})
	}
	for name, grow := range map[string]func(border, in *ospftest.Router){
		"externals":    func(border, _ *ospftest.Router) { border.SetExternals(externals(150)...) },
		"internals":    func(border, _ *ospftest.Router) { border.SetAnnouncements(ospfv3.Announcements{Internals: internals}) },
		"translations": func(_, in *ospftest.Router) { in.SetExternals(externals(60)...) },
		"summaries": func(_, in *ospftest.Router) {
			for n := range 150 {
				in.AddPrefix(subnet(n), 1)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			var log bytes.Buffer
			net, _, border, in := bordered(t)
			net.SetAreaType(1, ospfv3.NSSA)
			border.Configure(logTo(&log)).Configure(func(c *ospfv3.Config) { c.Limits.LSAs = 100 })
			if name == "internals" {
				net.Link("border", "in").SetUp(false)
			}
			settle(t, net)
			assert.Empty(t, problemsOf(border))
			grow(border, in)
			settle(t, net)
			assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemOverLimits}, problemsOf(border))

			net.AddRouter("new").SetExternals(ospfv3.External{Prefix: prefix("2001:db8:f::/48")})
			net.AddLink("out", "new")
			settle(t, net)
			assert.False(t, border.Snapshot().Instances[0].Overflowing)
			assert.Equal(t, 1, strings.Count(log.String(), "over-limits"))

			border.Configure(func(c *ospfv3.Config) { c.Limits.LSAs = 0 })
			settle(t, net)
			assert.Empty(t, problemsOf(border))
		})
	}
}

func TestAnotherRoutersInternalsLeaveRoomForANewRouter(t *testing.T) {
	net := ospftest.Line(t, "small", "b")
	small := net.Router("small").Configure(func(c *ospfv3.Config) { c.Limits.LSAs = 100 })
	var many ospfv3.Announcements
	for n := range 150 {
		many.Internals = append(many.Internals, ospfv3.Internal{Prefix: subnet(n)})
	}
	net.Router("b").SetAnnouncements(many)
	net.Run(time.Minute)
	require.True(t, small.Snapshot().Instances[0].Overflowing)
	net.AddRouter("new")
	net.AddLink("small", "new")
	net.Run(time.Minute)
	assert.Equal(t, "intra-area 10 0", way(small, "2001:db8::3/128"))
}

func TestSpeakerWithExternalsNeedsLastResortAndThenDrawsTransitOnlyWithoutAnotherPath(t *testing.T) {
	net := ospftest.Ring(t, "a", "speaker", "b", "c")
	speaker := net.Router("speaker").Configure(configure(func(in *ospfv3.Instance) { in.Role = ospfv3.Speaker }))
	speaker.AddPrefix(prefix("2001:db8:1::/64"), 1).SetArea(1)
	settle(t, net)
	assert.Empty(t, problemsOf(speaker))
	speaker.SetAnnouncements(ospfv3.Announcements{Externals: externals(1)})
	settle(t, net)
	assert.Equal(t, []ospfv3.ProblemKind{ospfv3.ProblemIgnoredExternals}, problemsOf(speaker))

	speaker.Configure(configure(func(in *ospfv3.Instance) { in.LastResort = true }))
	settle(t, net)
	assert.Empty(t, problemsOf(speaker))
	own := bodiesOf(t, net.Router("a"), speaker, lsa.TypeRouter)[0].(*lsa.Router)
	assert.NotZero(t, own.Options&lsa.OptionR)
	assert.Equal(t, lsa.RouterE, own.Flags, "it is still no ABR")
	assert.Equal(t, []string{"c"}, net.NextHops("a", "b"))
	net.Link("a", "c").SetUp(false)
	settle(t, net)
	assert.Equal(t, []string{"speaker"}, net.NextHops("a", "b"))

	config := configOf("192.0.2.1", ospfv3.Interface{Name: "eth0"})
	config.Instances[0].LastResort = true
	assert.ErrorContains(t, config.Validate(), "instances[0].last-resort")
}
