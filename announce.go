package ospfv3

import (
	"cmp"
	"net/netip"

	"github.com/ospfv3/ospfv3/internal/export"
	"github.com/ospfv3/ospfv3/internal/instance"
	"github.com/ospfv3/ospfv3/lsa"
)

// An External is a route that the router redistributes into the AS, which makes it an ASBR (RFC 5340 §4.4.3.6).
type External struct {
	Prefix netip.Prefix
	Metric uint32 // below 2²⁴-1
	// MetricType 1 is added to the cost inside the AS, and 2 outweighs it. Zero is 2.
	MetricType uint8
	Tag        uint32
	// ForwardingAddr, if set, is where traffic is sent in place of this router. It must lie in a prefix that OSPF
	// routes, or every router ignores the external.
	ForwardingAddr netip.Addr
	NoPropagate    bool // keep it from being translated out of an NSSA: the P-bit is clear
	NoUnicast      bool // the NU-bit: it is flooded, and no router calculates a route to it
	DN             bool // it came down from a VPN backbone, and is not to go back (RFC 5340 A.4.1.1)
	// ReferencedType, unless zero, and ReferencedID name a [CustomLSA] that says more of the route.
	ReferencedType lsa.Type
	ReferencedID   lsa.ID
}

// An Internal is a prefix that is reached at the router although it is on none of its interfaces: a service address, a
// node's range, or a host route (RFC 5340 C.7). It is an intra-area route of its area, and so is advertised only while
// an interface there is up. At the router itself it is [Route.Local] and has no next hop.
type Internal struct {
	Prefix    netip.Prefix
	AreaID    AreaID
	Metric    uint16
	NoUnicast bool // the NU-bit: it is flooded, and no router calculates a route to it
	// LocalAddress is the LA-bit: it is a host route to one of the router's own addresses, which virtual links may end at.
	LocalAddress bool
}

// A CustomLSA is an opaque LSA: one of a type that the router does not use itself (RFC 5340 §4.4.4). Others learn of it through an
// [LSAEvent].
type CustomLSA struct {
	// Type decides the scope: see [lsa.Type.Scope]. Without the U-bit it is the link.
	Type      lsa.Type
	ID        lsa.ID
	AreaID    AreaID // for area scope
	Interface string // for link scope
	Data      []byte // the body: whole 32-bit words, at most 65,000 bytes
}

const maxCustomData = 65_000

// Announcements are the externals, prefixes and LSAs that the application asks the router to originate. An external and
// an internal are named by their prefix, and an LSA by its type, its ID and where it is flooded.
type Announcements struct {
	Externals []External
	Internals []Internal
	LSAs      []CustomLSA
}

// Announce has an instance originate a. Each entry overrides an announced or configured one of the same name. Announcements
// outlive [Router.Reconfigure] for as long as the instance does. One whose area or interface is gone waits for that to return.
// It keeps nothing of a. A failure is a [ConfigError] and changes nothing.
func (r *Router) Announce(key InstanceKey, a Announcements) error {
	return r.updateAnnouncements(key, export.Add, a.resolve)
}

// Withdraw takes back announcements. Only their names count, and one that was never announced is no error. A
// configured entry of that name stays, or applies again.
func (r *Router) Withdraw(key InstanceKey, a Announcements) error {
	return r.updateAnnouncements(key, export.Remove, a.resolveNames)
}

// ReplaceAnnouncements is [Router.Announce] that also withdraws all others. What stays the same is not disturbed.
func (r *Router) ReplaceAnnouncements(key InstanceKey, a Announcements) error {
	return r.updateAnnouncements(key, export.Replace, a.resolve)
}

// AnnouncementsComplete says that the application has repeated its announcements, so that a graceful restart with
// [GracefulRestart.AwaitAnnouncements] can end. At any other time it does nothing. A failure is a [ConfigError].
func (r *Router) AnnouncementsComplete(key InstanceKey) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	config, err := r.configOf(key)
	if err != nil {
		return err
	}
	r.change(func() {
		if in := r.instance(config.key); in != nil {
			in.AnnouncementsComplete()
		}
	})
	return nil
}

func (r *Router) updateAnnouncements(key InstanceKey, edit export.Edit, resolve func(*instanceConfig) (export.Announcements, *ConfigError)) error {
	r.mu.Lock()
	config, err := r.configOf(key)
	r.mu.Unlock()
	if err != nil {
		return err
	}
	s, fault := resolve(config) // outside the lock, since it may take long
	if fault != nil {
		return fault
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.change(func() {
		if in := r.instance(config.key); in != nil && in.wanted != nil {
			in.Announce(edit, s)
		}
	})
	return nil
}

func (a Announcements) resolve(in *instanceConfig) (s export.Announcements, _ *ConfigError) {
	family := in.key.Family
	switch prefixes := len(a.Externals) + len(a.Internals); {
	case prefixes > 0 && in.settings.Mode.NoPrefixes:
		return s, configErrorf("role", "a listener announces no prefix")
	case len(a.Externals) > 0 && !in.hasArea(func(a export.AreaConfig) bool { return !a.IsStub() }):
		return s, configErrorf("external", "a router in stub areas only can bring in no route (RFC 2328 §3.6)")
	}
	s = a.reserve()
	prefixes := make(nameSet[netip.Prefix], max(len(a.Externals), len(a.Internals)))
	for n, e := range a.Externals {
		body, err := e.resolve(family, prefixes.add(e.Prefix))
		s.Externals[n].Name = e.Prefix
		s.Externals[n].Value = body
		if err != nil {
			return s, err.within("external", n)
		}
	}
	clear(prefixes)
	for n, i := range a.Internals {
		err := cmp.Or(checkPrefix(i.Prefix, family, prefixes.add(i.Prefix)), in.checkArea(i.AreaID))
		s.Internals[n].Name = i.Prefix
		s.Internals[n].Value = export.Internal{Area: i.AreaID, Metric: i.Metric, Options: i.options()}
		if err == nil && i.LocalAddress && !i.Prefix.IsSingleIP() {
			err = configErrorf("local-address", "%v is no single address (RFC 5340 A.4.1.1)", i.Prefix)
		}
		if err != nil {
			return s, err.within("internal", n)
		}
	}
	customs := make(nameSet[export.CustomKey], len(a.LSAs))
	for n, l := range a.LSAs {
		if err := l.check(in, customs.add(l.key())); err != nil {
			return s, err.within("lsas", n)
		}
		s.Customs[n].Name = l.key()
		s.Customs[n].Value = string(l.Data)
	}
	return s, nil
}

func (i Internal) options() (options lsa.PrefixOptions) {
	if i.NoUnicast {
		options |= lsa.PrefixNU
	}
	if i.LocalAddress {
		options |= lsa.PrefixLA
	}
	return options
}

// reserve returns as many entries as a has, each zero.
func (a Announcements) reserve() export.Announcements {
	return export.Announcements{
		Externals: make([]export.Named[netip.Prefix, lsa.External], len(a.Externals)),
		Internals: make([]export.Named[netip.Prefix, export.Internal], len(a.Internals)),
		Customs:   make([]export.Named[export.CustomKey, string], len(a.LSAs)),
	}
}

// A nameSet finds the names that are listed twice.
type nameSet[K comparable] map[K]struct{}

func (s nameSet[K]) add(name K) (twice bool) {
	before := len(s)
	s[name] = struct{}{}
	return len(s) == before
}

func (a Announcements) resolveNames(in *instanceConfig) (export.Announcements, *ConfigError) {
	s := a.reserve()
	for n, e := range a.Externals {
		if err := checkPrefix(e.Prefix, in.key.Family, false); err != nil {
			return s, err.within("external", n)
		}
		s.Externals[n].Name = e.Prefix
	}
	for n, i := range a.Internals {
		if err := checkPrefix(i.Prefix, in.key.Family, false); err != nil {
			return s, err.within("internal", n)
		}
		s.Internals[n].Name = i.Prefix
	}
	for n, l := range a.LSAs {
		s.Customs[n].Name = l.key()
	}
	return s, nil
}

func checkPrefix(p netip.Prefix, family Family, twice bool) *ConfigError {
	switch {
	case !p.IsValid():
		return configErrorf("prefix", "required")
	case !family.Holds(p.Addr()) || !lsa.Routable(p):
		return configErrorf("prefix", "%v is no routable %s prefix", p, versionOf(family))
	case p != p.Masked():
		return configErrorf("prefix", "%v has bits beyond its length, unlike %v", p, p.Masked())
	case twice:
		return configErrorf("prefix", "%v is listed twice", p)
	}
	return nil
}

func versionOf(family Family) string {
	if family.Is4() {
		return "IPv4"
	}
	return "IPv6"
}

func metricFlags(field string, metricType uint8) (lsa.ExternalFlags, *ConfigError) {
	switch metricType {
	case 0, 2:
		return lsa.ExternalE, nil
	case 1:
		return 0, nil
	}
	return 0, configErrorf(field, "%d is neither 1 nor 2", metricType)
}

func (e External) resolve(family Family, twice bool) (body lsa.External, err *ConfigError) {
	body = lsa.External{
		Prefix: e.Prefix, Metric: e.Metric, Tag: e.Tag, ForwardingAddr: e.ForwardingAddr, ReferencedType: e.ReferencedType, ReferencedID: e.ReferencedID,
	}
	if !e.NoPropagate {
		body.Options |= lsa.PrefixP
	}
	if e.NoUnicast {
		body.Options |= lsa.PrefixNU
	}
	if e.DN {
		body.Options |= lsa.PrefixDN
	}
	switch to := e.ForwardingAddr; {
	case e.Metric >= lsa.Infinity:
		err = configErrorf("metric", "%d is not below %d, which means unreachable", e.Metric, lsa.Infinity)
	case to.IsValid() && (!family.Holds(to) || to.Is4In6() || !to.IsGlobalUnicast() || to.Zone() != ""):
		err = configErrorf("forwarding-address", "%q is no global %s address (RFC 5340 A.4.7)", to, versionOf(family))
	case e.ReferencedType == 0 && e.ReferencedID != 0:
		err = configErrorf("referenced-type", "required with a referenced ID")
	default:
		body.Flags, err = metricFlags("metric-type", e.MetricType)
	}
	return body, cmp.Or(checkPrefix(e.Prefix, family, twice), err)
}

func (l CustomLSA) key() export.CustomKey {
	key := export.CustomKey{Type: l.Type, ID: l.ID}
	switch l.Type.Scope() {
	case lsa.ScopeLink:
		key.Interface = l.Interface
	case lsa.ScopeArea:
		key.Area = l.AreaID
	}
	return key
}

func (l CustomLSA) check(in *instanceConfig, twice bool) *ConfigError {
	switch scope := l.Type.Scope(); {
	case !instance.IsOpaque(l.Type, in.settings.Extended) || in.settings.Reserves(l.Type) || scope == lsa.ScopeReserved:
		return configErrorf("type", "%v is the router's own, or reserved", l.Type)
	case l.ID == 0 && (l.Type == lsa.TypeAreaInformation || l.Type == lsa.TypeASInformation):
		return configErrorf("id", "the first Router Information LSA is the router's own")
	case len(l.Data)%4 != 0 || len(l.Data) > maxCustomData:
		return configErrorf("data", "%d bytes are not whole 32-bit words up to %d bytes", len(l.Data), maxCustomData)
	case twice:
		return configErrorf("id", "%v is listed twice", l.ID)
	case scope == lsa.ScopeLink && !in.hasInterface(l.Interface):
		return configErrorf("interface", "type %v has link scope, and the instance has no interface %q", l.Type, l.Interface)
	case scope == lsa.ScopeAS && !in.hasArea(export.AreaConfig.FloodsExternals):
		return configErrorf("type", "%v has AS scope, which no area of the instance floods", l.Type)
	case scope == lsa.ScopeArea:
		return in.checkArea(l.AreaID)
	}
	return nil
}
