package ospfv3

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
)

type interfacePlan struct {
	name      string
	cost      uint16
	priority  uint8
	fixed     fixedParameters
	neighbors []StaticNeighbor // fixed too
	keys      []Key
	noLinkLSA bool
}

// fixedParameters cannot change while an interface is up.
type fixedParameters struct {
	area                                         AreaID
	options                                      lsa.Options
	kind                                         InterfaceType
	instanceID                                   InstanceID
	passive, mtuIgnore                           bool
	hello, dead, retransmit, transmitDelay, poll time.Duration
	transit                                      AreaID   // of a virtual link
	peer                                         RouterID // at its far end
}

func (i Interface) plan(key InstanceKey) (interfacePlan, *ConfigError) {
	const longest = math.MaxUint16 * time.Second
	f := fixedParameters{
		kind: i.Type, instanceID: valueOr(i.InstanceID, key.InstanceID), passive: i.Passive, mtuIgnore: i.MTUIgnore,
		hello:         cmp.Or(i.HelloInterval, 10*time.Second),
		retransmit:    cmp.Or(i.RetransmitInterval, 5*time.Second),
		transmitDelay: cmp.Or(i.TransmitDelay, time.Second),
		poll:          cmp.Or(i.PollInterval, 2*time.Minute),
	}
	f.dead = cmp.Or(i.DeadInterval, min(4*f.hello, longest))
	plan := interfacePlan{
		name: i.Name, cost: cmp.Or(i.Cost, 10), priority: valueOr(i.Priority, 1), fixed: f,
		neighbors: slices.Clone(i.Neighbors), keys: slices.Clone(i.Keys), noLinkLSA: i.SuppressLinkLSA,
	}
	seconds := func(d, limit time.Duration) bool { return d > 0 && d <= limit && d%time.Second == 0 }
	switch {
	case i.Name == "":
		return plan, faulty("name", "required")
	case i.Type > PointToMultipoint:
		return plan, faulty("type", "%v is none that an interface can have", i.Type)
	case len(i.Neighbors) > 0 && i.Type != NonBroadcast && i.Type != PointToMultipoint:
		return plan, faulty("neighbors", "an interface of type %v finds them by itself", i.Type)
	case i.SuppressLinkLSA && (i.Type == Broadcast || i.Type == NonBroadcast):
		return plan, faulty("link-lsa-suppression", "the Designated Router of a %v link needs the LSA (RFC 5340 C.3)", i.Type)
	case i.SuppressLinkLSA && key.Family.Is4():
		return plan, faulty("link-lsa-suppression", "in %v the LSA holds the next hop (RFC 5838 §2.5)", key.Family)
	case !seconds(f.poll, longest):
		return plan, faulty("poll-interval", "%v is not whole seconds from 1 to 65535", f.poll)
	case !seconds(f.hello, longest):
		return plan, faulty("hello-interval", "%v is not whole seconds from 1 to 65535", f.hello)
	case !seconds(f.dead, longest):
		return plan, faulty("dead-interval", "%v is not whole seconds from 1 to 65535", f.dead)
	case f.dead <= f.hello:
		return plan, faulty("dead-interval", "%v must be longer than hello-interval, %v", f.dead, f.hello)
	case f.retransmit < 10*time.Millisecond || f.retransmit > time.Hour:
		return plan, faulty("retransmit-interval", "%v is not from 10ms to 1h", f.retransmit)
	case !seconds(f.transmitDelay, lsa.MaxAgeDiff):
		return plan, faulty("transmit-delay", "%v is not whole seconds from 1 to 900", f.transmitDelay)
	}
	return plan, cmp.Or(checkInstanceID(f.instanceID, key.Family), checkNeighbors(i.Neighbors), checkKeys(i.Keys))
}

func checkNeighbors(neighbors []StaticNeighbor) *ConfigError {
	seen := map[netip.Addr]bool{}
	for n, each := range neighbors {
		switch a := each.Addr; {
		case !a.IsValid():
			return faulty("address", "required").within("neighbors", n)
		case !a.Is6() || a.Is4In6() || !a.IsLinkLocalUnicast() || a.Zone() != "":
			return faulty("address", "%q is no link-local IPv6 address without a zone (RFC 5340 C.5)", a).within("neighbors", n)
		case seen[a]:
			return faulty("address", "%v is listed twice", a).within("neighbors", n)
		}
		seen[each.Addr] = true
	}
	return nil
}
