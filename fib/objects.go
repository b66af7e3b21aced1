package fib

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"syscall"
	"time"

	"github.com/ospfv3/ospfv3"
)

// Next-hop objects have no table, and one space of IDs for the whole namespace. Ours have our protocol number, and IDs from a
// block that follows from that and the table. The blocks lie far above the IDs that the kernel and FRR hand out.
const (
	firstBlock = 1 << 31
	blockSize  = 1 << 20
	blocks     = firstBlock / blockSize
)

// objects are the next-hop objects that we have in the kernel, or should have. See group.go.
type objects struct {
	conn          *conn
	log           *slog.Logger
	warned        bool // of a backup that the kernel refuses
	block, lastID uint32

	byKey    map[string]*group
	byID     map[uint32]*group
	live     map[*group]bool // those that have routes or are in the kernel
	unused   []*group        // those that may have no route any more
	gateways map[member]*gateway
	orphans  []uint32 // objects of ours that nothing here stands for
	failed   map[owner][]ospfv3.NextHop

	round    uint64 // counts the updates and repairs
	outdated bool   // the kernel may have dropped objects since the last dump
	lostSome bool   // a dump has found a group missing, and with it its routes
	key      []byte // scratch space
}

// A gateway is the object of a member.
type gateway struct {
	id     uint32 // zero while the kernel lacks it
	groups int    // that are live
}

// A kernelObject is a next-hop object as the kernel describes it.
type kernelObject struct {
	id        uint32
	member    member
	entries   []groupEntry // if it is a group
	resilient bool
}

func newObjects(c *conn, config Config) objects {
	return objects{
		conn: c, log: config.Logger, block: firstBlock + (config.Table+257*uint32(config.Protocol))%blocks*blockSize,
		byKey: map[string]*group{}, byID: map[uint32]*group{}, live: map[*group]bool{},
		gateways: map[member]*gateway{}, failed: map[owner][]ospfv3.NextHop{},
	}
}

func (o *objects) share(members []member, hasBackup bool) *group {
	o.key = appendGroupKey(o.key[:0], members, hasBackup)
	g := o.byKey[string(o.key)]
	if g == nil {
		g = newGroup(members, hasBackup)
		o.byKey[g.key] = g
		o.unused = append(o.unused, g)
	}
	return g
}

// hopsOf returns those of a kernel route that points to an object, which need not be ours.
func (o *objects) hopsOf(id uint32) []hop {
	if g := o.byID[id]; g != nil {
		return *g.hops
	}
	return []hop{{group: &group{id: id}}}
}

func (o *objects) makeLive(g *group) {
	if o.live[g] {
		return
	}
	o.live[g] = true
	o.unused = append(o.unused, g)
	for _, m := range g.members {
		o.gateways[m] = cmp.Or(o.gateways[m], new(gateway))
		o.gateways[m].groups++
	}
}

// moveRoute counts a route that had the hops from, and has the hops to. Either may be nil or plain.
func (o *objects) moveRoute(from, to *hops) {
	if g := to.group(); g != nil {
		g.routes++
	}
	if g := from.group(); g != nil {
		g.routes--
		if g.routes == 0 {
			o.unused = append(o.unused, g)
		}
	}
}

func (o *objects) hasFailed(g *group, member int) bool {
	m := g.members[member]
	for of, hops := range o.failed {
		isIt := func(h ospfv3.NextHop) bool {
			return uint32(h.InterfaceID) == m.index && h.RouterID == g.routers[member]
		}
		if of.ipv4 == m.gateway.Is4() && slices.ContainsFunc(hops, isIt) {
			return true
		}
	}
	return false
}

func (o *objects) allFailed(g *group) bool {
	for n := range g.members {
		if !o.hasFailed(g, n) {
			return false
		}
	}
	return true
}

// setFailed is the failover: it deletes the objects of neighbors that have failed. It reports whether any has returned.
func (o *objects) setFailed(of owner, hops []ospfv3.NextHop) (returned bool, err error) {
	before := o.failed[of]
	if slices.Equal(before, hops) {
		return false, nil
	}
	o.failed[of] = slices.Clone(hops)
	for g := range o.live {
		for n, m := range g.members {
			if gw := o.gateways[m]; gw.id != 0 && o.hasFailed(g, n) {
				err = errors.Join(err, o.conn.removeObject(gw.id))
				gw.id = 0
				o.outdated = true
			}
		}
	}
	return slices.ContainsFunc(before, func(h ospfv3.NextHop) bool { return !slices.Contains(hops, h) }), err
}

// prepare gives the kernel a group, with those of its members that work. It does so once in a round.
func (o *objects) prepare(g *group) {
	if g.checked == o.round || g.members == nil {
		return
	}
	g.checked = o.round
	o.makeLive(g)
	for range 2 { // the kernel drops objects without a word, which a refusal may be the first sign of
		g.refusal = o.refreshIfOutdated()
		if g.refusal == nil {
			g.refusal = o.write(g)
		}
		if g.refusal == nil {
			return
		}
		o.outdated = true
	}
}

func (o *objects) write(g *group) (err error) {
	entries, err := o.writeMembers(g)
	switch {
	case err != nil:
		return err
	case len(entries) == 0:
		return fmt.Errorf("no next hop works: %w", syscall.ENETDOWN)
	case slices.Equal(entries, g.written):
		return nil
	case g.id != 0:
		err = o.conn.replaceGroup(g, entries)
	default:
		g.id, err = o.create(func(id uint32) error { return o.conn.addGroup(id, g, entries) })
	}
	if err == nil {
		g.written = entries
		o.byID[g.id] = g
	}
	return err
}

// writeMembers returns those that the kernel has, which takes none on a link without carrier.
func (o *objects) writeMembers(g *group) (entries []groupEntry, _ error) {
	for n, m := range g.members {
		if o.hasFailed(g, n) {
			continue
		}
		var err error
		gw := o.gateways[m]
		if gw.id == 0 {
			gw.id, err = o.create(func(id uint32) error { return o.conn.addGateway(id, m) })
		}
		switch {
		case err == nil:
			entries = append(entries, groupEntry{gw.id, g.weight(n)})
		case errors.Is(err, syscall.ENETDOWN):
		case n < g.primaries():
			return nil, err
		case !o.warned:
			o.warned = true
			o.log.Warn("the kernel refuses a backup, so some routes go without", "gateway", m.gateway, "error", err)
		}
	}
	return entries, nil
}

// create tries the IDs of our block in turn, and so never takes or replaces another program's object.
func (o *objects) create(add func(id uint32) error) (id uint32, err error) {
	for range blockSize {
		o.lastID = (o.lastID + 1) % blockSize
		err = add(o.block + o.lastID)
		if err == nil {
			return o.block + o.lastID, nil
		}
		if !errors.Is(err, syscall.EEXIST) {
			break
		}
	}
	return 0, fmt.Errorf("add a next-hop object: %w", err)
}

// removeUnused removes the groups that have lost their last route, and then the members that are in no other.
func (o *objects) removeUnused() (err error) {
	for _, g := range o.unused {
		if g.routes > 0 {
			continue
		}
		if o.byKey[g.key] == g {
			delete(o.byKey, g.key)
		}
		if !o.live[g] {
			continue
		}
		delete(o.live, g)
		ids := []uint32{g.id}
		o.forget(g)
		for _, m := range g.members {
			gw := o.gateways[m]
			gw.groups--
			if gw.groups == 0 {
				ids = append(ids, gw.id)
				delete(o.gateways, m)
			}
		}
		err = errors.Join(err, o.remove(ids))
	}
	o.unused = nil
	return err
}

// sweep removes what an earlier run has left, and no route points to.
func (o *objects) sweep() error {
	for g := range o.live {
		o.unused = append(o.unused, g)
	}
	return errors.Join(o.removeUnused(), o.removeOrphans())
}

func (o *objects) removeOrphans() error {
	orphans := o.orphans
	o.orphans = nil
	return o.remove(orphans)
}

// remove leaves what it cannot remove to the next sweep.
func (o *objects) remove(ids []uint32) (failure error) {
	for _, id := range ids {
		if id == 0 {
			continue
		}
		if err := o.conn.removeObject(id); err != nil {
			o.orphans = append(o.orphans, id)
			failure = fmt.Errorf("remove a next-hop object: %w", err)
		}
	}
	return failure
}

// forget takes a group as gone from the kernel.
func (o *objects) forget(g *group) {
	delete(o.byID, g.id)
	g.id = 0
	g.written = nil
}

func (o *objects) list() (map[uint32]kernelObject, error) {
	found := map[uint32]kernelObject{}
	err := o.conn.listObjects(func(each kernelObject) {
		if each.id-o.block < blockSize {
			found[each.id] = each
		}
	})
	if err != nil {
		return nil, fmt.Errorf("list next-hop objects: %w", err)
	}
	return found, nil
}

// adopt takes over the objects of an earlier run, whose routes then need no write unless they change.
func (o *objects) adopt() error {
	found, err := o.list()
	for id, each := range found {
		o.lastID = max(o.lastID, id-o.block)
		var members []member
		for _, entry := range each.entries {
			members = append(members, found[entry.id].member)
		}
		if members == nil {
			continue
		}
		g := newGroup(members, each.resilient)
		g.id = id
		g.written = each.entries
		o.byID[id] = g
		o.makeLive(g)
		if lacksBackup := each.resilient && each.entries[len(members)-1].weight != 0; !lacksBackup {
			o.byKey[g.key] = g
		}
	}
	o.unused = nil // until the first table is complete, since a dump may have missed their routes
	for id, each := range found {
		if gw := o.gateways[each.member]; gw != nil && gw.id == 0 && each.entries == nil {
			gw.id = id
		} else if each.entries == nil {
			o.orphans = append(o.orphans, id)
		}
	}
	return err
}

// refreshIfOutdated reads back what the kernel still has.
func (o *objects) refreshIfOutdated() error {
	if !o.outdated {
		return nil
	}
	found, err := o.list()
	if err != nil {
		return err
	}
	o.outdated = false
	for m, gw := range o.gateways {
		if each, present := found[gw.id]; !present {
			gw.id = 0
		} else if each.member != m {
			o.orphans = append(o.orphans, gw.id)
			gw.id = 0
		}
	}
	for id, g := range o.byID {
		g.written = found[id].entries
		if g.written == nil {
			o.forget(g)
			o.lostSome = true
		}
	}
	return nil
}

// restore brings the groups up to date that an update has named. A member whose link is down stays out until that changes.
func (o *objects) restore() error {
	o.round++
	if err := o.refreshIfOutdated(); err != nil {
		return err
	}
	for g := range o.live {
		if g.routes > 0 {
			o.prepare(g)
		}
	}
	return o.removeOrphans()
}

// uses reports whether any group has a member on a link.
func (o *objects) uses(link uint32) bool {
	for m := range o.gateways {
		if m.index == link {
			return true
		}
	}
	return false
}

// restoreObjects is the watcher's task.
func (k *Kernel) restoreObjects() taskResult {
	k.mu.Lock()
	defer k.mu.Unlock()
	began := time.Now()
	k.objects.outdated = true
	err := k.objects.restore()
	return taskResult{dumpTime: time.Since(began), err: err}
}
