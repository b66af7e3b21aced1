package ownlsa

import (
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3/internal/lsaview"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// This file is RFC 8362 §6. Drafts have legacy bodies, and the extended LSA of each has the same Link State ID.

// An ExtendedMode says which formats a router originates, and which it calculates from.
type ExtendedMode uint8

// The modes, as the root package documents them.
const (
	ExtendedOff ExtendedMode = iota
	ExtendedSparse
	ExtendedBoth
	ExtendedPreferred
	ExtendedFull
)

// Calculated returns the format that routes are calculated from.
func (m ExtendedMode) Calculated() lsaview.Format {
	if m >= ExtendedPreferred {
		return lsaview.Extended
	}
	return lsaview.Legacy
}

// Role returns the role of an LS type. While extended LSAs are off, their types are the application's and have none.
func (m ExtendedMode) Role(t lsa.Type) lsaview.Role {
	if m == ExtendedOff {
		return lsaview.Legacy.Role(t)
	}
	return lsaview.Either.Role(t)
}

// Attributes give the sub-TLVs of our extended LSAs.
type Attributes interface {
	LinkAttributes(lsa.RouterLink) lsa.LinkAttributes
	// PrefixAttributes is for a prefix in an LSA of this role.
	PrefixAttributes(lsaview.Role, netip.Prefix) lsa.PrefixAttributes
	// IsNodeAddr reports whether a prefix is a host address that identifies this router (RFC 8362 §3.1.1).
	IsNodeAddr(netip.Prefix) bool
}

// SetExtended applies to each LSA when it is next set.
func (e *Encoder) SetExtended(mode ExtendedMode, attributes Attributes) {
	e.mode = mode
	e.attributes = attributes
	e.reader.Format = mode.Calculated()
}

// Extended returns the mode.
func (e *Encoder) Extended() ExtendedMode { return e.mode }

// setFormats originates a draft in the formats of the mode, and withdraws it in the other.
func (e *Encoder) setFormats(d lsdb.Domain, draft Draft, role lsaview.Role) error {
	e.markNodeAddrs(draft.Body)
	key := lsa.Key{Type: draft.Body.Type(), ID: draft.ID, AdvRouter: e.self}
	if extended := e.extend(draft.Body, role); extended == nil {
		e.withdrawExtended(d, key)
	} else if err := e.originator.Set(d, draft.ID, extended); err != nil {
		return err
	} else {
		e.hasExtended[Name{d, key}] = true
	}
	if e.mode == ExtendedFull {
		e.originator.Withdraw(d, key.Type, key.ID)
		return nil
	}
	return e.originator.Set(d, draft.ID, draft.Body)
}

// extendedKey returns the key of the extended LSA that we originate for a legacy one, if there is any.
func (e *Encoder) extendedKey(d lsdb.Domain, legacy lsa.Key) (_ lsa.Key, ok bool) {
	if len(e.hasExtended) == 0 || !e.hasExtended[Name{d, legacy}] {
		return lsa.Key{}, false
	}
	return lsa.Key{Type: lsaview.Extended.Type(lsaview.Legacy.Role(legacy.Type)), ID: legacy.ID, AdvRouter: e.self}, true
}

func (e *Encoder) withdrawExtended(d lsdb.Domain, legacy lsa.Key) {
	if key, ok := e.extendedKey(d, legacy); ok {
		delete(e.hasExtended, Name{d, legacy})
		e.originator.Withdraw(d, key.Type, key.ID)
	}
}

func (e *Encoder) markNodeAddrs(body lsa.Body) {
	list, ok := body.(*lsa.IntraAreaPrefix)
	if !ok || e.mode == ExtendedOff {
		return
	}
	for n, p := range list.Prefixes {
		if e.attributes.IsNodeAddr(p.Prefix) {
			list.Prefixes[n].Options |= lsa.PrefixN
		}
	}
}

// extend returns the extended body that the mode calls for, or nil.
func (e *Encoder) extend(body lsa.Body, role lsaview.Role) lsa.Body {
	if e.mode == ExtendedOff {
		return nil
	}
	extended := lsaview.Extend(body, e.db.Family, lsaview.Attributes{
		Link:   e.attributes.LinkAttributes,
		Prefix: func(p netip.Prefix) lsa.PrefixAttributes { return e.attributes.PrefixAttributes(role, p) },
	})
	if e.mode == ExtendedSparse && !keepSIDs(extended) {
		return nil
	}
	return extended
}

// keepSIDs is §6.2. It removes the links and prefixes that have no SID, and reports whether any is left.
func keepSIDs(body lsa.Body) bool {
	switch body := body.(type) {
	case *lsa.ERouter:
		body.Links = slices.DeleteFunc(body.Links, func(l lsa.ERouterLink) bool { return len(l.AdjSIDs)+len(l.EndXSIDs) == 0 })
		return len(body.Links) > 0
	case *lsa.EIntraAreaPrefix:
		body.Prefixes = slices.DeleteFunc(body.Prefixes, func(p lsa.EPrefix) bool { return len(p.SIDs) == 0 })
		return len(body.Prefixes) > 0
	case *lsa.EInterAreaPrefix:
		return len(body.SIDs) > 0
	case *lsa.EExternal:
		return len(body.SIDs) > 0
	case *lsa.ENSSA:
		return len(body.SIDs) > 0
	}
	return false
}

// maxGrownLen bounds an LSA whose links or prefixes have grown in place, by their SIDs or by a change of the mode. It is
// sent in fragments, which is better than the routes that moving them could lose.
const maxGrownLen = 32_000

func (e *Encoder) newLinkSplitter() *splitter[lsa.RouterLink, lsa.RouterLink] {
	s := newLinkSplitter()
	if e.mode != ExtendedOff {
		s.size = func(l lsa.RouterLink) int { return lsaview.LinkLen(e.attributes.LinkAttributes(l)) }
		s.roomToGrow = maxGrownLen
	}
	return s
}

func (e *Encoder) newPrefixSplitter(room int) *splitter[lsa.AreaPrefix, netip.Prefix] {
	s := newPrefixSplitter(room)
	if e.mode != ExtendedOff {
		s.size = func(p lsa.AreaPrefix) int {
			return lsaview.PrefixLen(p.Prefix, e.attributes.PrefixAttributes(lsaview.IntraAreaPrefix, p.Prefix))
		}
		s.roomToGrow = maxGrownLen
	}
	return s
}

// DraftOf returns the body of the draft that one of our LSAs was made from. It is nil for a malformed LSA, and for the
// extended ones that nothing is taken over from: those of networks and of ASBRs.
func (e *Encoder) DraftOf(l lsa.LSA) lsa.Body {
	if !l.Key().Type.Extended() || e.mode == ExtendedOff {
		body, err := l.Body()
		if err != nil {
			return nil
		}
		return body
	}
	reader := lsaview.Reader{Format: lsaview.Extended}
	switch v := reader.Read(l); v.Role {
	case lsaview.Router:
		return &lsa.Router{Flags: v.Flags, Options: v.Options, Links: v.Links}
	case lsaview.Link:
		link := &lsa.Link{Options: v.Options, Addr: v.Addr}
		for _, p := range v.Prefixes {
			link.Prefixes = append(link.Prefixes, lsa.LinkPrefix{Prefix: p.Prefix, Options: p.Options})
		}
		return link
	case lsaview.IntraAreaPrefix:
		to := v.Referenced
		list := &lsa.IntraAreaPrefix{Referenced: lsa.Key{Type: lsaview.Legacy.Type(to.Role), ID: lsa.ID(to.InterfaceID), AdvRouter: to.RouterID}}
		for _, p := range v.Prefixes {
			list.Prefixes = append(list.Prefixes, lsa.AreaPrefix{Prefix: p.Prefix, Options: p.Options, Metric: uint16(p.Metric)})
		}
		return list
	case lsaview.InterAreaPrefix:
		return &lsa.InterAreaPrefix{Prefix: v.Prefixes[0].Prefix, Options: v.Prefixes[0].Options, Metric: v.Prefixes[0].Metric}
	case lsaview.External:
		return externalOf(v.Prefixes[0])
	case lsaview.NSSA:
		return (*lsa.NSSA)(externalOf(v.Prefixes[0]))
	}
	return nil
}

func externalOf(p lsaview.Prefix) *lsa.External {
	body := &lsa.External{Prefix: p.Prefix, Options: p.Options, Metric: p.Metric, Tag: p.Tag, ForwardingAddr: p.ForwardingAddr}
	if p.Type2 {
		body.Flags = lsa.ExternalE
	}
	return body
}
