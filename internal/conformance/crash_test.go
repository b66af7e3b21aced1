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
	"github.com/ospfv3/ospfv3/packet"
)

func unplanned(in *ospfv3.Instance) {
	in.GracefulRestart = ospfv3.GracefulRestart{Enabled: true, Unplanned: true}
}

// RFC 3623 §5.
func TestCrashChangesNoRoute(t *testing.T) {
	for _, c := range []struct {
		name  string
		build func() *ospftest.Network
	}{
		{"point-to-point", func() *ospftest.Network { return ospftest.Ring(t, "r0", "r1", "r2", "r3") }},
		{"as the DR", func() *ospftest.Network { return lanOf(t, "r3", "r2", "r1") }},
		{"as neither DR nor BDR", func() *ospftest.Network { return lanOf(t, "r1", "r2", "r3") }},
		{"as the end of a virtual link", func() *ospftest.Network {
			net := ospftest.Line(t, "r0", "r1", "r2", "r3")
			net.Link("r1", "r2").SetArea(1)
			net.Link("r2", "r3").SetArea(2)
			joinVirtually(1, net.Router("r1"), net.Router("r2"))
			return net
		}},
	} {
		net := c.build()
		crashing := net.Router("r1").Configure(configure(unplanned)).SetExternals(externals(3)...)
		net.Run(2 * time.Minute)
		before := contents(t, net.Router("r2"))
		watchRoutes(t, net.Routers()...)
		greeted := map[string]bool{}
		net.Intercept(func(f *ospftest.Frame) bool {
			p, _ := f.Packet()
			if key := f.Link + p.AreaID.String(); p.RouterID == crashing.ID() && !greeted[key] {
				greeted[key] = true
				update, ok := p.Body.(*packet.Update)
				require.True(t, ok, "%s: the first packet on %s is %v", c.name, f.Link, p.Body.Type())
				assert.Equal(t, &lsa.Grace{Seconds: bodyOf(t, update.LSAs[0]).(*lsa.Grace).Seconds, Reason: lsa.RestartUnknown}, bodyOf(t, update.LSAs[0]))
			}
			return true
		})
		for range 2 { // the second meets the flushed Grace-LSA of the first
			clear(greeted)
			crashing.Crash()
			net.Run(time.Second)
			assert.Equal(t, ospftest.Delivered, net.Paths("r2", crashing.Addr())[0].Outcome, c.name)
			crashing.Restart()
			net.Run(10 * time.Second)
			assert.NotEmpty(t, greeted)
			assert.False(t, crashing.Snapshot().Instances[0].Restarting, c.name)
		}
		net.Run(2 * time.Minute) // until the flushes have left every LSDB
		settle(t, net)
		assert.Equal(t, before, contents(t, net.Router("r2")), c.name)
	}
}

func TestCrashLoopAndLateStartFallBackToAnOrdinaryStart(t *testing.T) {
	var log bytes.Buffer
	net := ospftest.Line(t, "a", "b", "c")
	b := net.Router("b").Configure(configure(unplanned)).Configure(logTo(&log))
	net.Run(time.Minute)
	graceful := func(down, up time.Duration) bool {
		log.Reset()
		b.Crash()
		net.Run(down)
		b.Restart()
		net.Run(up)
		return strings.Contains(log.String(), "all adjacencies are back")
	}
	assert.True(t, graceful(0, 10*time.Second))
	assert.True(t, graceful(0, 10*time.Second))
	assert.False(t, graceful(0, 10*time.Second))
	assert.Contains(t, log.String(), "keeps crashing")
	assert.False(t, graceful(0, 6*time.Minute))
	assert.True(t, graceful(0, 6*time.Minute), "after a quiet time")

	graceful(time.Minute, 2*time.Second) // the neighbors have given up by then
	assert.False(t, b.Snapshot().Instances[0].Restarting)
	assert.Less(t, untilAllReach(t, net), time.Second)

	b.Stop()
	net.Run(5 * time.Second)
	log.Reset()
	b.Restart()
	settle(t, net)
	assert.NotContains(t, log.String(), "did not stop cleanly")
}

// This is a state of format 2, which every later version must read.
const crashedState = `{"version":2,"router-id":"10.0.0.1","sequence":"0","running":[{"family":"ipv6-unicast","instance-id":0,"areas":["0.0.0.0"]}],"crc":4267947186}`

func TestCrashIsGracefulOnlyWhileTheRoutesAreKept(t *testing.T) {
	for _, c := range []struct {
		kept      func(ospfv3.InstanceKey) bool
		unplanned bool
		logged    string
	}{
		{func(ospfv3.InstanceKey) bool { return true }, true, "an unplanned graceful restart begins"},
		{func(ospfv3.InstanceKey) bool { return false }, true, "no longer in the forwarding table"},
		{nil, true, "no longer in the forwarding table"},
		{func(ospfv3.InstanceKey) bool { return true }, false, "the configuration has changed"},
	} {
		var log bytes.Buffer
		config := configOf("10.0.0.1", ospfv3.Interface{Name: "a"})
		config.Instances[0].GracefulRestart = ospfv3.GracefulRestart{Enabled: true, Unplanned: c.unplanned}
		config.State = []byte(crashedState)
		config.RoutesKept = c.kept
		logTo(&log)(&config)
		r, err := ospfv3.New(config)
		require.NoError(t, err)
		r.Step(time.Unix(1e9, 0))
		assert.Contains(t, log.String(), c.logged)
		assert.Equal(t, strings.HasSuffix(c.logged, "begins"), r.Snapshot().Instances[0].Restarting)
	}
}

func TestRestartWaitsUntilTheAnnouncementsAreRepeated(t *testing.T) {
	net := ospftest.Line(t, "a", "b")
	routes := ospfv3.Announcements{Externals: externals(5)}
	announce := func(r *ospfv3.Router) { require.NoError(t, r.Announce(ospfv3.InstanceKey{}, routes)) }
	a := net.Router("a").Configure(configure(func(in *ospfv3.Instance) {
		in.GracefulRestart = ospfv3.GracefulRestart{Enabled: true, AwaitAnnouncements: true}
		in.AnnouncementDelay = time.Second
	}))
	net.Run(time.Second)
	a.Use(announce)
	net.Run(time.Minute)
	require.Equal(t, 7, net.Router("b").Routes().Len())
	watchRoutes(t, net.Router("b"))

	a.StopForRestart()
	net.Run(5 * time.Second)
	a.Restart()
	net.Run(time.Minute)
	assert.True(t, a.Snapshot().Instances[0].Restarting)
	a.Use(announce).Use(func(r *ospfv3.Router) { require.NoError(t, r.AnnouncementsComplete(ospfv3.InstanceKey{})) })
	net.Run(time.Second / 2)
	assert.False(t, a.Snapshot().Instances[0].Restarting)
	net.Run(time.Minute)
	assert.Equal(t, 7, net.Router("b").Routes().Len())
}
