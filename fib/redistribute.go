package fib

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"sync"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/internal/table"
)

// An Announcer takes the externals of a [Redistributor]. An [*ospfv3.Router] is one.
type Announcer interface {
	Announce(ospfv3.InstanceKey, ospfv3.Announcements) error
	Withdraw(ospfv3.InstanceKey, ospfv3.Announcements) error
}

// A Redistributor keeps a router's externals in line with the kernel's routes. Its methods are safe for concurrent use.
type Redistributor struct {
	router Announcer
	config Config

	mu     sync.Mutex
	closed bool
	pause  func() // ends the goroutine that follows the source; nil while there is none

	// These belong to that goroutine while it runs.
	source    *Source // nil while no instance reads the kernel
	instances []*redistributing
}

// redistributing is one instance of a Redistributor.
type redistributing struct {
	Redistribution
	announced map[table.Prefix]Attributes
}

// Redistribute announces the routes that the kernel has now, and then follows it on a goroutine that [Redistributor.Close] ends.
// config is that of the router's [Kernel]: its table is read, and the routes of its protocol are left out.
// If any instance reads the kernel, it needs what [OpenSource] needs.
//
// Call it before [ospfv3.Router.Run], so that a graceful restart keeps the externals. The application's own announcements
// must be of other prefixes.
func Redistribute(router Announcer, config Config, instances ...Redistribution) (*Redistributor, error) {
	if err := config.Validate(); err != nil {
		return nil, err
	}
	r := &Redistributor{router: router, config: config.withDefaults()}
	if err := r.Reconfigure(nil, instances...); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

// Reconfigure takes new rules for all instances, and disturbs only the externals that they change.
//
// If the router's configuration changes too, call [ospfv3.Router.Reconfigure] in between, which may be nil otherwise. It runs once
// the rules are validated and the kernel is read, and before anything is announced. After a failure of any of those three,
// nothing has changed. An instance that refuses its externals is an error too, but the new rules are then in force.
func (r *Redistributor) Reconfigure(between func() error, instances ...Redistribution) error {
	next, err := prepare(instances)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return errors.New("fib: the redistributor is closed")
	}
	r.stopFollowing()
	defer r.follow()
	err = r.readFor(slices.Concat(r.instances, next)) // the old rules' routes too, in case they stay in force
	if err == nil && between != nil {
		err = between()
	}
	if err != nil {
		return err
	}
	err = r.replaceInstances(next)
	if r.source != nil {
		r.source.wanted = wantedBy(next) // the next dump drops the rest
	}
	return err
}

func prepare(instances []Redistribution) (prepared []*redistributing, _ error) {
	for _, in := range instances {
		if err := in.Validate(); err != nil {
			return nil, err
		}
		in = in.clone()
		if slices.ContainsFunc(prepared, func(other *redistributing) bool { return other.Instance == in.Instance }) {
			return nil, fmt.Errorf("fib: instance %v is listed twice", in.Instance)
		}
		prepared = append(prepared, &redistributing{in, map[table.Prefix]Attributes{}})
	}
	return prepared, nil
}

func anyReadsKernel(instances []*redistributing) bool {
	return slices.ContainsFunc(instances, (*redistributing).readsKernel)
}

func wantedBy(instances []*redistributing) func(netip.Prefix, Protocol) bool {
	return func(prefix netip.Prefix, protocol Protocol) bool {
		return slices.ContainsFunc(instances, func(in *redistributing) bool { return in.wants(prefix, protocol) })
	}
}

// readFor has the source hold the routes that these instances want.
func (r *Redistributor) readFor(instances []*redistributing) (err error) {
	switch {
	case !anyReadsKernel(instances):
	case r.source == nil:
		r.source, err = OpenSource(r.config, wantedBy(instances))
	default:
		err = r.source.setWanted(wantedBy(instances))
	}
	return err
}

// replaceInstances announces everything, since an instance of the router may have started afresh, and withdraws what is left over.
func (r *Redistributor) replaceInstances(next []*redistributing) (err error) {
	var all []SourceChange
	if r.source != nil {
		all = r.source.takeAll()
	}
	for _, in := range next {
		withoutRoutes := SourceChange{Prefix: in.defaultPrefix()}
		_, always := in.decide(withoutRoutes.Prefix, nil)
		if always {
			err = errors.Join(err, r.update(in, []SourceChange{withoutRoutes}))
		}
		err = errors.Join(err, r.update(in, all))
	}
	for _, old := range r.instances {
		var kept map[table.Prefix]Attributes
		if at := slices.IndexFunc(next, func(in *redistributing) bool { return in.Instance == old.Instance }); at >= 0 {
			kept = next[at].announced
		}
		var gone ospfv3.Announcements
		for prefix := range old.announced {
			if _, stays := kept[prefix]; !stays {
				gone.Externals = append(gone.Externals, ospfv3.External{Prefix: prefix.Unpack()})
			}
		}
		if gone.Externals != nil {
			_ = r.router.Withdraw(old.Instance, gone) // it fails only for an instance that is gone, and its externals with it
		}
	}
	r.instances = next
	return err
}

// update tells the router what these changes mean for one instance.
func (r *Redistributor) update(in *redistributing, changes []SourceChange) (err error) {
	var announce, withdraw ospfv3.Announcements
	for _, c := range changes {
		key := table.PackPrefix(c.Prefix)
		before, wasAnnounced := in.announced[key]
		switch attributes, announced := in.decide(c.Prefix, c.Routes); {
		case announced && (!wasAnnounced || attributes != before):
			in.announced[key] = attributes
			announce.Externals = append(announce.Externals, attributes.external(c.Prefix))
		case !announced && wasAnnounced:
			delete(in.announced, key)
			withdraw.Externals = append(withdraw.Externals, ospfv3.External{Prefix: c.Prefix})
		}
	}
	if announce.Externals != nil {
		err = r.router.Announce(in.Instance, announce)
	}
	if withdraw.Externals != nil {
		err = errors.Join(err, r.router.Withdraw(in.Instance, withdraw))
	}
	if err != nil {
		return fmt.Errorf("fib: redistribute into %v: %w", in.Instance, err)
	}
	return nil
}

// follow starts the goroutine, or closes a source that no instance reads any more.
func (r *Redistributor) follow() {
	if !anyReadsKernel(r.instances) {
		_ = r.closeSource() // nothing was written that could be lost
		return
	}
	ctx, cancel := context.WithCancel(context.Background())
	var following sync.WaitGroup
	following.Go(func() { r.run(ctx) })
	r.pause = func() {
		cancel()
		following.Wait()
	}
}

func (r *Redistributor) run(ctx context.Context) {
	for ctx.Err() == nil {
		changes, err := r.source.Changes(ctx)
		if err != nil && ctx.Err() == nil {
			r.config.Logger.Error("kernel routes are no longer redistributed as they change", "error", err)
			return
		}
		for _, in := range r.instances {
			if err := r.update(in, changes); err != nil {
				r.config.Logger.Warn("the router refuses kernel routes", "error", err)
			}
		}
	}
}

func (r *Redistributor) stopFollowing() {
	if r.pause != nil {
		r.pause()
		r.pause = nil
	}
}

func (r *Redistributor) closeSource() error {
	if r.source == nil {
		return nil
	}
	err := r.source.Close()
	r.source = nil
	return err
}

// Close stops following the kernel, and leaves the externals as they are. To withdraw them, reconfigure with no instances first.
func (r *Redistributor) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	r.stopFollowing()
	return r.closeSource()
}
