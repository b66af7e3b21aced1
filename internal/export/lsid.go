package export

import (
	"hash/fnv"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/ownlsa"
	"github.com/ospfv3/ospfv3/internal/table"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A prefixKey names one of our LSAs by the prefix that it carries.
type prefixKey struct {
	domain lsdb.Domain
	lsType lsa.Type
	prefix table.Prefix
}

// An lsidEntry holds the Link State ID of an LSA for as long as we originate it.
type lsidEntry struct {
	prefixKey
	id lsa.ID
}

func (entry lsidEntry) Key() prefixKey { return entry.prefixKey }

// set originates or changes the LSA for a prefix, or withdraws it if body is nil.
func (e *Exporter) set(key prefixKey, body lsa.Body) {
	slot, allocated := e.lsids.Find(key)
	if body == nil {
		if allocated {
			e.Encoder.Withdraw(key.domain, key.lsType, e.lsids.At(slot).id)
			e.lsids.Delete(slot)
		}
		return
	}
	if !allocated {
		id := preferredID(key)
		for e.Encoder.InUse(key.domain, key.lsType, id) {
			id++
		}
		slot, _ = e.lsids.Insert(lsidEntry{key, id})
	}
	e.Encoder.Set(key.domain, ownlsa.Draft{ID: e.lsids.At(slot).id, Body: body})
}

// preferredID depends on the prefix alone, so it is the same after a restart and in any order of arrival.
func preferredID(key prefixKey) lsa.ID {
	prefix := key.prefix.Unpack()
	addr := prefix.Addr().As16()
	h := fnv.New32a()
	_, _ = h.Write(append(addr[:], byte(prefix.Bits()))) // a hash cannot fail
	if key.lsType == lsa.TypeIntraAreaPrefix {
		return lsa.ID(ownlsa.FirstOwnID + h.Sum32()%ownlsa.InternalIDs)
	}
	return lsa.ID(h.Sum32())
}

// AdoptLSAs takes over our LSAs from before a graceful restart, so that each prefix keeps its Link State ID (RFC 5187 §3.1).
func (e *Exporter) AdoptLSAs() {
	e.allChanged = true
	for store := range e.DB.Stores() {
		for entry := range store.All() {
			key := entry.LSA.Key()
			if key.AdvRouter != e.RouterID || !entry.LSA.Live() {
				continue
			}
			body := e.Encoder.DraftOf(entry.LSA)
			prefix := singlePrefix(key.ID, body)
			if !e.DB.Family.Holds(prefix.Addr()) {
				continue
			}
			if _, added := e.lsids.Insert(lsidEntry{prefixKey{store.Domain(), body.Type(), table.PackPrefix(prefix)}, key.ID}); added {
				e.Encoder.Set(store.Domain(), ownlsa.Draft{ID: key.ID, Body: body})
			}
		}
	}
}

// singlePrefix returns the prefix of an LSA that the exporter originates, and else the zero value.
func singlePrefix(id lsa.ID, body lsa.Body) netip.Prefix {
	switch body := body.(type) {
	case *lsa.InterAreaPrefix:
		return body.Prefix
	case *lsa.External:
		return body.Prefix
	case *lsa.NSSA:
		return body.Prefix
	case *lsa.IntraAreaPrefix:
		if len(body.Prefixes) == 1 && ownlsa.IsInternalID(id) {
			return body.Prefixes[0].Prefix
		}
	}
	return netip.Prefix{}
}
