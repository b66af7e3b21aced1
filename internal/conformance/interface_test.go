package conformance_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/transport"
)

// A lone router has no neighbors, and is stepped at its deadlines.
type lone struct {
	*ospfv3.Router
	now time.Time
}

func newLone(tb testing.TB, config ospfv3.Config) *lone {
	r, err := ospfv3.New(config)
	require.NoError(tb, err)
	return &lone{r, time.Unix(1e9, 0)}
}

func (r *lone) run(d time.Duration) {
	for end := r.now.Add(d); r.now.Before(end); {
		r.step(end)
	}
}

// step moves the time on to the next deadline, but not past end.
func (r *lone) step(end time.Time) {
	switch deadline := r.Step(r.now).Deadline; {
	case deadline.IsZero() || deadline.After(end):
		r.now = end
	case deadline.After(r.now):
		r.now = deadline
	}
}

func port(n int) transport.Link {
	own := netip.AddrFrom16([16]byte{0x20, 0x01, 0x0d, 0xb8, 5: byte(n >> 16), byte(n >> 8), byte(n), 15: 1})
	return transport.Link{
		Name: fmt.Sprint("port", n), InterfaceID: lsa.InterfaceID(n + 1), Up: true,
		Addrs: []netip.Prefix{prefix("fe80::1/64"), netip.PrefixFrom(own, 64)},
	}
}

func TestInterfaceComesChangesAndGoesWithoutDisturbingAnother(t *testing.T) {
	onBench(t, func(t *testing.T, b *bench) {
		c := b.net.AddRouter("c")
		b.net.AddLink("c", "run")
		toC := netip.PrefixFrom(c.Addr(), 128)
		b.net.Run(time.Minute)
		check := undisturbed(t, b.net.Router("a"))
		require.NotContains(t, b.sink.table(), toC)

		added := pointToPoint("c-run")
		require.NoError(t, b.SetInterface(ospfv3.InstanceKey{}, 0, added))
		b.net.Converge()
		assert.EqualValues(t, 10, b.sink.table()[toC].Metric)
		assert.True(t, hasRouteTo(b.net.Router("b"), c))

		checkC := undisturbed(t, c)
		added.Cost = 7
		require.NoError(t, b.SetInterface(ospfv3.InstanceKey{}, 0, added))
		b.net.Converge()
		assert.EqualValues(t, 7, b.sink.table()[toC].Metric)
		checkC()

		require.NoError(t, b.RemoveInterface(ospfv3.InstanceKey{}, 0, added.Name))
		b.net.Run(time.Second)
		assert.NotContains(t, b.sink.table(), toC)
		assert.False(t, hasRouteTo(b.net.Router("b"), c))
		check()
	})
}

// The links have altnames, and some interfaces are patterns. Several calls fall into one step.
func TestEditingInterfacesHasTheEffectOfReconfigure(t *testing.T) {
	names := []string{"port2", "port2", "alt0", "alt1", "port*"}
	describe := func(r *lone) (all []string) {
		s := first(r.Router)
		for _, i := range s.Interfaces {
			all = append(all, fmt.Sprint(i.Name, i.AreaID, i.Cost, i.HelloInterval, i.DemandCircuit, i.State))
		}
		for domain, l := range s.Database.All() {
			all = append(all, fmt.Sprint(domain, l.Key(), bodyOf(t, l)))
		}
		return all
	}
	refused := 0
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		config := configOf("1.1.1.1")
		config.Instances[0].Areas = []ospfv3.Area{{ID: 0}, {ID: 1}}
		edited, reconfigured := newLone(t, config), newLone(t, config)
		for step := range 60 {
			link := port(random.IntN(3))
			link.AltNames = []string{"alt" + link.Name[4:]}
			link.Up = random.IntN(4) > 0
			require.NoError(t, edited.SetLink(link))
			require.NoError(t, reconfigured.SetLink(link))

			name, area := names[random.IntN(len(names))], random.IntN(2)
			if name == "port*" {
				area = 0 // a pattern in another area would replace this one
			}
			i := pointToPoint(name)
			i.Pattern = name == "port*"
			i.Cost = uint16(1 + random.IntN(3))
			i.HelloInterval = time.Duration(9+random.IntN(2)) * time.Second
			i.DemandCircuit = random.IntN(8) == 0
			areas := config.Instances[0].Areas
			before := areas[area].Interfaces
			areas[area].Interfaces = slices.DeleteFunc(slices.Clone(before), func(old ospfv3.Interface) bool { return old.Name == name })
			var err error
			if random.IntN(3) == 0 {
				err = edited.RemoveInterface(ospfv3.InstanceKey{}, ospfv3.AreaID(area), name)
			} else {
				areas[area].Interfaces = append(areas[area].Interfaces, i)
				err = edited.SetInterface(ospfv3.InstanceKey{}, ospfv3.AreaID(area), i)
			}
			require.Equal(t, reconfigured.Reconfigure(config) != nil, err != nil, "seed %d step %d: %v", seed, step, err)
			if err != nil {
				areas[area].Interfaces = before
				refused++
			}
			if random.IntN(2) == 0 {
				edited.run(time.Minute)
				reconfigured.run(time.Minute)
				require.Equal(t, describe(reconfigured), describe(edited), "seed %d step %d", seed, step)
			}
		}
	}
	assert.Positive(t, refused)
}

func TestRefusedInterfaceNamesItsFieldAndChangesNothing(t *testing.T) {
	config := configOf("1.1.1.1", pointToPoint("eth0"))
	transit := ospfv3.Area{ID: 1, VirtualLinks: []ospfv3.VirtualLink{{RouterID: 9}}}
	config.Instances[0].Areas = append(config.Instances[0].Areas, transit)
	config.Instances = append(config.Instances, ospfv3.Instance{InstanceID: 1, Areas: []ospfv3.Area{{}}})
	r := newLone(t, config)
	before := first(r.Router).Interfaces
	const virtual = "virtual:0.0.0.1:0.0.0.9"
	for _, c := range []struct {
		field string
		id    ospfv3.InstanceID
		area  ospfv3.AreaID
		ospfv3.Interface
	}{
		{"instance", 2, 0, ospfv3.Interface{Name: "eth1"}},
		{"area", 0, 2, ospfv3.Interface{Name: "eth1"}},
		{"name", 0, 0, ospfv3.Interface{}},
		{"name", 0, 0, ospfv3.Interface{Name: "[", Pattern: true}},
		{"name", 0, 0, ospfv3.Interface{Name: virtual}},
		{"name", 0, 1, ospfv3.Interface{Name: "eth0"}},
		{"instance-id", 1, 0, ospfv3.Interface{Name: "eth0", InstanceID: new(ospfv3.InstanceID)}},
		{"hello-interval", 0, 0, ospfv3.Interface{Name: "eth0", HelloInterval: time.Millisecond}},
	} {
		var fault *ospfv3.ConfigError
		require.ErrorAs(t, r.SetInterface(ospfv3.InstanceKey{InstanceID: c.id}, c.area, c.Interface), &fault)
		assert.Equal(t, c.field, fault.Field)
	}
	require.Error(t, r.RemoveInterface(ospfv3.InstanceKey{}, 2, "eth0"))
	require.NoError(t, r.RemoveInterface(ospfv3.InstanceKey{}, 1, "eth0"))
	require.NoError(t, r.RemoveInterface(ospfv3.InstanceKey{}, 0, virtual))
	r.run(time.Second)
	assert.Equal(t, before, first(r.Router).Interfaces)
	assert.Empty(t, r.Snapshot().Instances[1].Interfaces)
}

func TestAnnouncingOnALinkWhileInterfacesChangeIsSafe(t *testing.T) {
	r := newLone(t, configOf("1.1.1.1", pointToPoint("eth0")))
	done := make(chan error)
	go func() {
		done <- r.Announce(ospfv3.InstanceKey{}, ospfv3.Announcements{LSAs: []ospfv3.CustomLSA{{Type: 0x0ff0, Interface: "eth0"}}})
	}()
	require.NoError(t, r.SetInterface(ospfv3.InstanceKey{}, 0, pointToPoint("eth1")))
	require.NoError(t, <-done)
}

func TestPortsThatComeOneByOneAreAllAdvertisedAMomentAfterTheLast(t *testing.T) {
	const ports = 300
	config := configOf("1.1.1.1")
	config.Instances[0].MinLSInterval = new(time.Duration)
	config.Instances[0].MinLSArrival = new(time.Duration)
	r := newLone(t, config)
	r.run(time.Minute)
	for n := range ports {
		require.NoError(t, r.SetInterface(ospfv3.InstanceKey{}, 0, pointToPoint(port(n).Name)))
		require.NoError(t, r.SetLink(port(n)))
		r.run(10 * time.Microsecond)
	}
	assert.Equal(t, iface.StatePointToPoint, first(r.Router).Interfaces[ports-1].State)
	assert.False(t, first(r.Router).Idle)
	r.run(10 * time.Millisecond)
	var links, advertised int
	for _, l := range first(r.Router).Database.All() {
		switch body := bodyOf(t, l).(type) {
		case *lsa.Link:
			links++
		case *lsa.IntraAreaPrefix:
			advertised += len(body.Prefixes)
		}
	}
	assert.Equal(t, ports, links)
	assert.Equal(t, ports, advertised)
}
