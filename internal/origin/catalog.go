package origin

import (
	"hash/fnv"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A topic is what an LSA with a single prefix is about.
type topic struct {
	domain lsdb.Domain
	kind   lsa.Type
	prefix table.Prefix
}

type listing struct {
	topic
	id lsa.ID
}

func (l listing) Key() topic { return l.topic }

// A catalog gives each topic a Link State ID for as long as it is spoken of.
type catalog struct {
	originator *Originator
	listings   table.Table[topic, listing]
}

// set originates or changes the LSA of a topic, or withdraws it if body is nil.
func (c *catalog) set(t topic, body lsa.Body) {
	o := c.originator
	slot, listed := c.listings.Find(t)
	if !listed && body == nil {
		return
	}
	key := lsa.Key{Type: t.kind, AdvRouter: o.self}
	if !listed {
		for key.ID = firstChoiceID(t.prefix.Unpack()); o.wants(t.domain, key); {
			key.ID++
		}
		slot, _ = c.listings.Insert(listing{t, key.ID})
	}
	if key.ID = c.listings.At(slot).id; body != nil {
		o.set(t.domain, key, encode(o.self, key.ID, body))
		return
	}
	o.set(t.domain, key, lsa.LSA{})
	c.listings.Delete(slot)
}

// firstChoiceID depends on the prefix alone, so it is the same after a restart and in any order of arrival.
func firstChoiceID(prefix netip.Prefix) lsa.ID {
	h, addr := fnv.New32a(), prefix.Addr().As16()
	_, _ = h.Write(append(addr[:], byte(prefix.Bits()))) // a hash cannot fail
	return lsa.ID(h.Sum32())
}
