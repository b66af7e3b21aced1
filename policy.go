package ospfv3

import (
	"cmp"
	"net/netip"
)

// A PrefixRule is one entry of a prefix list. It matches the prefixes within Prefix whose length is from GE to LE.
// With neither it matches Prefix alone. With only GE the longest is a host route, and with only LE the shortest is Prefix.
type PrefixRule struct {
	Prefix netip.Prefix
	GE, LE uint8 // zero is unset
	Deny   bool  // deny what it matches, rather than permit it
}

// PrefixRules are a prefix list: the first rule that matches a prefix decides, and a prefix that none matches is denied.
// An empty list permits every prefix.
type PrefixRules []PrefixRule

// Permits reports whether the list lets a prefix pass.
func (rules PrefixRules) Permits(prefix netip.Prefix) bool {
	for _, rule := range rules {
		if rule.matches(prefix) {
			return !rule.Deny
		}
	}
	return len(rules) == 0
}

// Validate returns a [ConfigError] for the first rule that is malformed or not of the family. Its field is a path such
// as "prefixes[1].le".
func (rules PrefixRules) Validate(family Family) error {
	if err := rules.check("prefixes", family); err != nil {
		return err
	}
	return nil
}

// check is Validate for a list that the configuration has under the given key.
func (rules PrefixRules) check(key string, family Family) *ConfigError {
	for n, rule := range rules {
		if err := rule.check(family); err != nil {
			return err.within(key, n)
		}
	}
	return nil
}

func (r PrefixRule) matches(prefix netip.Prefix) bool {
	shortest, longest := r.lengths()
	return shortest <= prefix.Bits() && prefix.Bits() <= longest && r.Prefix.Contains(prefix.Addr())
}

func (r PrefixRule) lengths() (shortest, longest int) {
	if r.GE == 0 && r.LE == 0 {
		return r.Prefix.Bits(), r.Prefix.Bits()
	}
	return max(int(r.GE), r.Prefix.Bits()), cmp.Or(int(r.LE), r.Prefix.Addr().BitLen())
}

func (r PrefixRule) check(family Family) *ConfigError {
	ge, le := int(r.GE), int(r.LE)
	bits, hostBits := r.Prefix.Bits(), r.Prefix.Addr().BitLen()
	switch {
	case !r.Prefix.IsValid():
		return configErrorf("prefix", "required")
	case !family.Holds(r.Prefix.Addr()):
		return configErrorf("prefix", "%v is no %s prefix", r.Prefix, versionOf(family))
	case r.Prefix != r.Prefix.Masked():
		return configErrorf("prefix", "%v has bits beyond its length, unlike %v", r.Prefix, r.Prefix.Masked())
	case ge != 0 && (ge < bits || ge > hostBits):
		return configErrorf("ge", "%d is not from %d, the prefix's length, to %d", ge, bits, hostBits)
	case le != 0 && (le < bits || le > hostBits):
		return configErrorf("le", "%d is not from %d, the prefix's length, to %d", le, bits, hostBits)
	case le != 0 && le < ge:
		return configErrorf("le", "%d is below ge, which is %d", le, ge)
	}
	return nil
}
