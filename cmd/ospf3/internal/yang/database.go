package yang

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

// A database holds the LSAs of one flooding scope.
type database struct {
	scope  lsa.Scope
	byType map[lsa.Type][]lsa.LSA
}

func databasesOf(db *lsdb.Snapshot) map[lsdb.Domain]database {
	all := map[lsdb.Domain]database{}
	for domain, l := range db.All() {
		if all[domain].byType == nil {
			all[domain] = database{domain.Scope, map[lsa.Type][]lsa.LSA{}}
		}
		byType, kind := all[domain].byType, l.Key().Type
		byType[kind] = append(byType[kind], l)
	}
	return all
}

// MarshalJSON builds the names of its members, which begin with the scope.
func (d database) MarshalJSON() ([]byte, error) {
	b := fmt.Appendf(nil, `{"%v-scope-lsa-type":[`, d.scope)
	for n, kind := range slices.Sorted(maps.Keys(d.byType)) {
		if n > 0 {
			b = append(b, ',')
		}
		var entries []entry
		for _, l := range d.byType[kind] {
			entries = append(entries, entryOf(l))
		}
		list, err := json.Marshal(entries)
		if err != nil {
			return nil, err
		}
		b = fmt.Appendf(b, `{"lsa-type":%d,"%v-scope-lsas":{"%[2]v-scope-lsa":%s}}`, kind, d.scope, list)
	}
	return append(b, "]}"...), nil
}

type entry struct {
	ID        uint32       `json:"lsa-id"`
	AdvRouter lsa.RouterID `json:"adv-router"`
	Decoded   bool         `json:"decode-completed"`
	Raw       string       `json:"raw-data"`
	Contents  struct {
		Header header          `json:"header"`
		Body   map[string]body `json:"body,omitzero"` // by the name of the type
	} `json:"ospfv3"`
}

type header struct {
	ID        uint32       `json:"lsa-id"`
	Age       uint16       `json:"age"`
	Type      string       `json:"type"`
	AdvRouter lsa.RouterID `json:"adv-router"`
	Seq       uint32       `json:"seq-num"`
	Checksum  string       `json:"checksum"`
	Length    uint16       `json:"length"`
}

// A body has the members of all types of LSA, of which each type uses some.
type body struct {
	RouterBits struct {
		List []string `json:"rtr-lsa-bits"`
	} `json:"router-bits,omitzero"`
	Options struct {
		List []string `json:"lsa-options"`
	} `json:"lsa-options,omitzero"`
	Links struct {
		List []routerLink `json:"link"`
	} `json:"links,omitzero"`
	Attached struct {
		List []lsa.RouterID `json:"attached-router"`
	} `json:"attached-routers,omitzero"`
	prefix
	Destination         lsa.RouterID `json:"destination-router-id,omitzero"`
	Flags               string       `json:"flags,omitzero"`
	ForwardingAddr      netip.Addr   `json:"forwarding-address,omitzero"`
	Tag                 uint32       `json:"external-route-tag,omitzero"`
	Priority            *uint8       `json:"rtr-priority,omitzero"`
	LinkLocal           netip.Addr   `json:"link-local-interface-address,omitzero"`
	ReferencedType      string       `json:"referenced-ls-type,omitzero"`
	ReferencedID        *uint32      `json:"referenced-link-state-id,omitzero"`
	ReferencedAdvRouter lsa.RouterID `json:"referenced-adv-router,omitzero"`
	Prefixes            struct {
		List []prefix `json:"prefix"`
	} `json:"prefixes,omitzero"`
	Hostname struct {
		Text string `json:"hostname"`
	} `json:"dynamic-hostname-tlv,omitzero"`
}

type prefix struct {
	Prefix        netip.Prefix `json:"prefix,omitzero"`
	PrefixOptions struct {
		List []string `json:"prefix-options"`
	} `json:"prefix-options,omitzero"`
	Metric *uint32 `json:"metric,omitzero"`
}

type routerLink struct {
	InterfaceID         lsa.InterfaceID `json:"interface-id"`
	NeighborInterfaceID lsa.InterfaceID `json:"neighbor-interface-id"`
	NeighborRouterID    lsa.RouterID    `json:"neighbor-router-id"`
	Type                string          `json:"type,omitzero"`
	Metric              uint16          `json:"metric"`
}

var (
	linkTypes = map[lsa.LinkType]string{
		lsa.LinkPointToPoint: "point-to-point-link", lsa.LinkTransit: "transit-network-link", lsa.LinkVirtual: "virtual-link",
	}
	routerBits = map[lsa.RouterFlags]string{lsa.RouterB: "abr-bit", lsa.RouterE: "asbr-bit", lsa.RouterV: "vlink-end-bit", lsa.RouterNt: "nssa-bit"}
	optionBits = map[lsa.Options]string{
		lsa.OptionV6: "v6-bit", lsa.OptionE: "e-bit", lsa.OptionN: "n-bit", lsa.OptionR: "r-bit", lsa.OptionDC: "dc-bit", lsa.OptionAF: "af-bit",
	}
	prefixBits = map[lsa.PrefixOptions]string{lsa.PrefixNU: "nu-bit", lsa.PrefixLA: "la-bit", lsa.PrefixP: "p-bit", lsa.PrefixDN: "dn-bit"}
)

// identities returns those of the bits that are set.
func identities[T ~uint8 | ~uint32](bits T, names map[T]string) (set []string) {
	for bit, name := range names {
		if bits&bit != 0 {
			set = append(set, "ietf-ospf:"+name)
		}
	}
	slices.Sort(set)
	return set
}

// nameOf returns the model's name of an LS type, which is ours in lower case, or "unknown" if it has none.
func nameOf(t lsa.Type) string {
	if t.Routing() || t == lsa.TypeLinkInformation || t == lsa.TypeAreaInformation || t == lsa.TypeASInformation {
		return strings.ToLower(t.String())
	}
	return "unknown"
}

func identityOf(t lsa.Type) string {
	if nameOf(t) == "unknown" {
		return "ietf-ospf:ospfv3-unknown-lsa-type"
	}
	return "ietf-ospf:ospfv3-" + nameOf(t) + "-lsa"
}

func entryOf(l lsa.LSA) entry {
	h := l.Header()
	e := entry{ID: uint32(h.ID), AdvRouter: h.AdvRouter, Raw: strings.ReplaceAll(fmt.Sprintf("% x", l.Append(nil)), " ", ":")}
	e.Contents.Header = header{
		e.ID, uint16(h.Age / time.Second), identityOf(h.Type), h.AdvRouter, uint32(h.Seq), fmt.Sprintf("0x%04x", h.Checksum), h.Length,
	}
	if decoded, err := l.Body(); err == nil && nameOf(h.Type) != "unknown" {
		e.Decoded = true
		e.Contents.Body = map[string]body{nameOf(h.Type): bodyOf(decoded)}
	}
	return e
}

func prefixOf(p netip.Prefix, options lsa.PrefixOptions, metric *uint32) prefix {
	out := prefix{Prefix: p, Metric: metric}
	out.PrefixOptions.List = identities(options, prefixBits)
	return out
}

// onlyIPv6 leaves out the address of an IPv4 instance, for which the model has no type.
func onlyIPv6(addr netip.Addr) netip.Addr {
	if addr.Is6() {
		return addr
	}
	return netip.Addr{}
}

func bodyOf(decoded lsa.Body) (out body) {
	switch b := decoded.(type) {
	case *lsa.Router:
		out.RouterBits.List = identities(b.Flags, routerBits)
		out.Options.List = identities(b.Options, optionBits)
		for _, l := range b.Links {
			out.Links.List = append(out.Links.List, routerLink{l.InterfaceID, l.NeighborInterfaceID, l.NeighborRouterID, linkTypes[l.Type], l.Metric})
		}
	case *lsa.Network:
		out.Options.List = identities(b.Options, optionBits)
		out.Attached.List = append(out.Attached.List, b.Routers...)
	case *lsa.InterAreaPrefix:
		out.prefix = prefixOf(b.Prefix, b.Options, &b.Metric)
	case *lsa.InterAreaRouter:
		out.Options.List = identities(b.Options, optionBits)
		out.Metric = &b.Metric
		out.Destination = b.Destination
	case *lsa.NSSA:
		return bodyOf((*lsa.External)(b))
	case *lsa.External:
		out.prefix = prefixOf(b.Prefix, b.Options, &b.Metric)
		out.ForwardingAddr = onlyIPv6(b.ForwardingAddr)
		out.Tag = b.Tag
		if b.Flags&lsa.ExternalE != 0 {
			out.Flags = "E"
		}
	case *lsa.Link:
		out.Priority = &b.Priority
		out.Options.List = identities(b.Options, optionBits)
		out.LinkLocal = onlyIPv6(b.Addr)
		for _, p := range b.Prefixes {
			out.Prefixes.List = append(out.Prefixes.List, prefixOf(p.Prefix, p.Options, nil))
		}
	case *lsa.IntraAreaPrefix:
		out.ReferencedType = identityOf(b.Referenced.Type)
		out.ReferencedID = new(uint32(b.Referenced.ID))
		out.ReferencedAdvRouter = b.Referenced.AdvRouter
		for _, p := range b.Prefixes {
			out.Prefixes.List = append(out.Prefixes.List, prefixOf(p.Prefix, p.Options, new(uint32(p.Metric))))
		}
	case *lsa.RouterInformation:
		const longestHostname = 255
		text := []rune(output.Printable(b.Hostname))
		out.Hostname.Text = string(text[:min(len(text), longestHostname)])
	}
	return out
}
