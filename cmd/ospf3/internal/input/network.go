package input

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/lsdb/replay"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A Network is one instance, as a capture or a saved database shows it.
type Network struct {
	*topology.Topology
	Key      ospfv3.InstanceKey
	DB       *lsdb.Snapshot
	Owner    lsa.RouterID // the router that a saved database is from
	warnings []string
}

// NetworkOf returns the network in a database.
func NetworkOf(db replay.Database) Network {
	return Network{
		Topology: topology.New(db.LSDB, db.Owner), Key: ospfv3.InstanceKey{Family: db.LSDB.Family(), InstanceID: db.InstanceID},
		DB: db.LSDB, Owner: db.Owner, warnings: db.Warnings,
	}
}

// named returns the routers that have a Router ID or, failing that, a hostname.
func (n Network) named(name string) (ids []lsa.RouterID) {
	id, err := lsa.ParseRouterID(name)
	if err == nil && slices.ContainsFunc(n.Routers, func(r topology.Router) bool { return r.ID == id }) {
		return []lsa.RouterID{id}
	}
	for _, r := range n.Routers {
		if name != "" && strings.EqualFold(r.Hostname, name) {
			ids = append(ids, r.ID)
		}
	}
	return slices.Compact(ids)
}

// Has reports whether a router has this Router ID or hostname.
func (n Network) Has(name string) bool { return len(n.named(name)) > 0 }

// RouterID returns the router that has a Router ID or a hostname.
func (n Network) RouterID(name string) (lsa.RouterID, error) {
	switch ids := n.named(name); len(ids) {
	case 0:
		return 0, fmt.Errorf("router %s is %w", name, topology.ErrUnknown)
	case 1:
		return ids[0], nil
	default:
		return 0, fmt.Errorf("the routers %v all have the hostname %q: give a Router ID", ids, name)
	}
}

// Pair returns the two routers of "A-B". Hostnames can have hyphens of their own.
func (n Network) Pair(text string) (a, b lsa.RouterID, err error) {
	first, second, found := strings.Cut(text, "-")
	for i, c := range text {
		if c == '-' && n.Has(text[:i]) && n.Has(text[i+1:]) {
			first, second = text[:i], text[i+1:]
		}
	}
	if !found {
		return 0, 0, fmt.Errorf("%q is not two routers with a hyphen between them", text)
	}
	a, err = n.RouterID(first)
	if err == nil {
		b, err = n.RouterID(second)
	}
	return a, b, err
}

// Label returns a router's hostname, or else its Router ID.
func (n Network) Label(id lsa.RouterID) string {
	at, found := slices.BinarySearchFunc(n.Routers, id, func(r topology.Router, id lsa.RouterID) int { return cmp.Compare(r.ID, id) })
	if found && n.Routers[at].Hostname != "" {
		return n.Routers[at].Hostname
	}
	return id.String()
}

// A Selection is the flags that pick a network, a moment and a router.
type Selection struct {
	flags      *pflag.FlagSet
	RouterName string       // a Router ID or a hostname
	Router     lsa.RouterID // what that stands for, once the input is read
	At         replay.Moment
	instanceID uint8
}

// NewSelection adds --router, --at and --instance-id to flags.
func NewSelection(flags *pflag.FlagSet) *Selection {
	c := NewInstanceSelection(flags)
	c.AddRouterFlag("the `ROUTER` whose view is wanted, by Router ID or hostname")
	c.AddAtFlag()
	return c
}

// NewInstanceSelection adds --instance-id alone.
func NewInstanceSelection(flags *pflag.FlagSet) *Selection {
	c := &Selection{flags: flags}
	flags.Uint8Var(&c.instanceID, "instance-id", 0, "use only the instance with this Instance `ID`")
	return c
}

// AddRouterFlag adds --router.
func (c *Selection) AddRouterFlag(usage string) {
	c.flags.StringVar(&c.RouterName, "router", "", usage)
}

// AddAtFlag adds --at.
func (c *Selection) AddAtFlag() {
	MomentFlag(c.flags, &c.At, "at", "use the network as it was at this")
}

// MomentFlag adds a flag that takes a time. Its usage ends before that word.
func MomentFlag(flags *pflag.FlagSet, m *replay.Moment, name, usage string) {
	flags.Func(name, usage+" `TIME`: RFC 3339, a time of day such as 03:12 (UTC), or +90s from the capture's start", func(text string) (err error) {
		*m, err = replay.ParseMoment(text)
		return err
	})
}

// HasRouter reports whether --router was given.
func (c *Selection) HasRouter() bool { return c.flags.Changed("router") }

// Takes reports whether --instance-id lets an instance pass.
func (c *Selection) Takes(id ospfv3.InstanceID) bool {
	return !c.flags.Changed("instance-id") || uint8(id) == c.instanceID
}

// WithNetworks calls use with the selected networks, in order of Instance ID. There is at least one, and each has a
// router. If a capture is damaged, use gets what came before the damage, and WithNetworks then returns the error.
func (s *Scan) WithNetworks(c *Selection, use func([]Network) error) error {
	input, readErr := s.load(func(in *bufio.Reader) (replay.Input, error) { return replay.Read(in, c.At) })
	if len(input.Databases) == 0 {
		return cmp.Or(readErr, fmt.Errorf("%s: no OSPFv3 packet or LSA can be decoded", s.Name))
	}
	networks, err := s.choose(c, input.Databases)
	if err == nil {
		err = use(networks)
	}
	return cmp.Or(s.Out.Flush(), readErr, err)
}

// WithNetwork is WithNetworks for the first of them.
func (s *Scan) WithNetwork(c *Selection, use func(Network) error) error {
	return s.WithNetworks(c, func(networks []Network) error {
		if len(networks) > 1 {
			s.Warnf("this is instance %v, the first of %d; --instance-id picks another", networks[0].Key, len(networks))
		}
		return use(networks[0])
	})
}

// EachEvent calls each for the events of a capture, and flushes the output.
func (s *Scan) EachEvent(from, to replay.Moment, each func(replay.Event) error) (replay.Input, error) {
	s.streaming = true
	input, err := s.load(func(in *bufio.Reader) (replay.Input, error) { return replay.History(in, from, to, each) })
	return input, cmp.Or(err, s.Out.Flush())
}

// load reads the input, and writes its warnings.
func (s *Scan) load(read func(*bufio.Reader) (replay.Input, error)) (input replay.Input, err error) {
	err = s.open(func(in *bufio.Reader) error {
		input, err = read(in)
		if err != nil {
			return fmt.Errorf("%s: %w", s.Name, err)
		}
		return nil
	})
	for _, warning := range input.Warnings {
		s.Warnf("%s: %s", s.Name, warning)
	}
	return input, err
}

// choose applies the selection, and warns of LSAs that are missing. With --router it picks the first network that has the
// router.
func (s *Scan) choose(c *Selection, databases []replay.Database) ([]Network, error) {
	var all []Network
	var routers []lsa.RouterID
	for _, db := range databases {
		if !c.Takes(db.InstanceID) {
			continue
		}
		n := NetworkOf(db)
		if n.Has(c.RouterName) {
			s.warnAbout(n)
			var err error
			c.Router, err = n.RouterID(c.RouterName)
			return []Network{n}, err
		}
		all = append(all, n)
		for _, r := range n.Routers {
			routers = append(routers, r.ID)
		}
	}
	s.warnAbout(all...)
	routers = slices.Compact(slices.Sorted(slices.Values(routers)))
	switch {
	case len(all) == 0:
		return nil, fmt.Errorf("%s has no packet of instance %d", s.Name, c.instanceID)
	case len(routers) == 0:
		return nil, fmt.Errorf("%s holds no live Router-LSA: capture a database exchange, or 30 minutes of refreshes", s.Name)
	case c.HasRouter():
		return nil, fmt.Errorf("%s holds no live Router-LSA of %s; its %d routers start with %v", s.Name, c.RouterName, len(routers), routers[:min(len(routers), 10)])
	}
	return slices.DeleteFunc(all, func(n Network) bool { return len(n.Routers) == 0 }), nil
}

func (s *Scan) warnAbout(networks ...Network) {
	for _, n := range networks {
		for _, warning := range n.warnings {
			s.Warnf("%s", warning)
		}
	}
}

// ViewOf returns the topology from which a router's table is calculated.
func (s *Scan) ViewOf(n Network, router lsa.RouterID) *topology.Topology {
	if !n.LacksBackbone(router) {
		return n.Topology
	}
	s.Warnf("%v is an ABR, and the backbone is missing from %s: so are its routes to other areas, which it takes from the backbone alone", router, s.Name)
	return n.WithoutSummaries()
}

// FindRouter reads the input for the Router ID that goes with a hostname.
func (s *Scan) FindRouter(hostname string) (id lsa.RouterID, _ error) {
	err := s.open(func(in *bufio.Reader) error {
		input, err := replay.Read(in, replay.Moment{})
		for _, db := range input.Databases {
			if n := NetworkOf(db); n.Has(hostname) {
				id, err = n.RouterID(hostname)
				return err
			}
		}
		return cmp.Or(err, fmt.Errorf("%s holds no router with the hostname %q", s.Name, hostname))
	})
	return id, err
}
