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
		key.ID = firstChoiceID(t)
		for o.wants(t.domain, key) {
			key.ID++
		}
		slot, _ = c.listings.Insert(listing{t, key.ID})
	}
	key.ID = c.listings.At(slot).id
	if body != nil {
		o.set(t.domain, key, encode(o.self, key.ID, body))
		return
	}
	o.set(t.domain, key, lsa.LSA{})
	c.listings.Delete(slot)
}

// FirstOwnID is above every Interface ID that a host may give, so that an Intra-Area-Prefix-LSA with a Link State ID
// from here on is never that of a network.
const FirstOwnID = 1 << 31

// The Link State IDs of internals take the quarter from FirstOwnID.
const internalIDs = 1 << 30

func isInternalID(id lsa.ID) bool { return id-FirstOwnID < internalIDs }

// firstChoiceID depends on the prefix alone, so it is the same after a restart and in any order of arrival.
func firstChoiceID(t topic) lsa.ID {
	prefix := t.prefix.Unpack()
	h, addr := fnv.New32a(), prefix.Addr().As16()
	_, _ = h.Write(append(addr[:], byte(prefix.Bits()))) // a hash cannot fail
	if t.kind == lsa.TypeIntraAreaPrefix {
		return lsa.ID(FirstOwnID + h.Sum32()%internalIDs)
	}
	return lsa.ID(h.Sum32())
}

// adopt takes our LSAs of a single prefix from before a graceful restart as declared, so that each prefix keeps its
// Link State ID (RFC 5187 §3.1).
func (c *catalog) adopt() {
	o := c.originator
	var bodies lsa.Decoder
	for _, each := range o.records.All() {
		r := *each
		held, _ := o.db.Get(r.domain, r.key)
		body, _ := bodies.Decode(held.LSA)
		prefix := singlePrefix(r.key.ID, body)
		if !held.LSA.Live() || !o.db.Family.Holds(prefix.Addr()) {
			continue
		}
		if _, added := c.listings.Insert(listing{topic{r.domain, r.key.Type, table.PackPrefix(prefix)}, r.key.ID}); added {
			o.set(r.domain, r.key, held.LSA)
		}
	}
}

func singlePrefix(id lsa.ID, body lsa.Body) netip.Prefix {
	switch body := body.(type) {
	case *lsa.InterAreaPrefix:
		return body.Prefix
	case *lsa.External:
		return body.Prefix
	case *lsa.NSSA:
		return body.Prefix
	case *lsa.IntraAreaPrefix:
		if len(body.Prefixes) == 1 && isInternalID(id) {
			return body.Prefixes[0].Prefix
		}
	}
	return netip.Prefix{}
}
