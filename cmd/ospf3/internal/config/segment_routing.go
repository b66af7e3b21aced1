package config

import (
	"cmp"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/lsa"
)

// srMPLS turns SR-MPLS on by being there.
type srMPLS struct {
	Enabled     bool        `yaml:"enabled" default:"true"`
	SRGB        *labelRange `yaml:"srgb,omitempty"`
	SRLB        *labelRange `yaml:"srlb,omitempty"`
	PrefixSIDs  []prefixSID `yaml:"prefix-sids,omitempty"`
	MaxSIDDepth uint8       `yaml:"max-sid-depth,omitempty"`
}

func (s srMPLS) convert() ospfv3.SRMPLS {
	return ospfv3.SRMPLS{
		Enabled: s.Enabled, SRGB: orZero(s.SRGB).convert(), SRLB: orZero(s.SRLB).convert(),
		PrefixSIDs: convertAll(s.PrefixSIDs, prefixSID.convert), MaxSIDDepth: s.MaxSIDDepth,
	}
}

func (s srMPLS) withDefaults(family ospfv3.Family) srMPLS {
	if !s.Enabled {
		return s
	}
	srlb := labelRange{First: 15_000, Size: 1000}
	if family.Is4() {
		srlb.First = 14_000
	}
	s.SRGB = cmp.Or(s.SRGB, &labelRange{First: 16_000, Size: 8000})
	s.SRLB = cmp.Or(s.SRLB, &srlb)
	return s
}

type labelRange struct {
	First uint32 `yaml:"first" check:"required"`
	Size  uint32 `yaml:"size" check:"required"`
}

func (r labelRange) convert() lsa.LabelRange {
	return lsa.LabelRange{First: lsa.Label(r.First), Size: r.Size}
}

type prefixSID struct {
	Prefix       netip.Prefix `yaml:"prefix"`
	Index        uint32       `yaml:"index" check:"required"`
	NoPHP        bool         `yaml:"no-php"`
	ExplicitNull bool         `yaml:"explicit-null"`
	Anycast      bool         `yaml:"anycast"`
}

func (p prefixSID) convert() ospfv3.PrefixSID { return ospfv3.PrefixSID(p) }

type srv6 struct {
	Locators []locator `yaml:"locators,omitempty"`
}

type locator struct {
	Prefix netip.Prefix  `yaml:"prefix"`
	AreaID ospfv3.AreaID `yaml:"area"`
	Metric uint16        `yaml:"metric"`
}

func (l locator) convert() ospfv3.Locator { return ospfv3.Locator(l) }

// teSection has the attributes that an operator states. Those that are measured all the time are left to applications.
type teSection struct {
	Metric                 *uint32        `yaml:"metric,omitempty"`
	MaxBandwidth           *uint64        `yaml:"max-bandwidth,omitempty"` // in bit/s
	MaxReservableBandwidth *uint64        `yaml:"max-reservable-bandwidth,omitempty"`
	AdminGroups            []uint8        `yaml:"admin-groups,omitempty"`
	SRLGs                  []uint32       `yaml:"srlgs,omitempty"`
	Delay                  *time.Duration `yaml:"delay,omitempty"`
}

func (t *teSection) convert() *lsa.TE {
	if t == nil {
		return nil
	}
	te := &lsa.TE{
		Metric: t.Metric, SRLGs: t.SRLGs, Delay: t.Delay,
		MaxBandwidth: bandwidthOf(t.MaxBandwidth), MaxReservableBandwidth: bandwidthOf(t.MaxReservableBandwidth),
	}
	const groupsPerWord = 32
	var words []uint32
	for _, group := range t.AdminGroups {
		for len(words) <= int(group/groupsPerWord) {
			words = append(words, 0)
		}
		words[group/groupsPerWord] |= 1 << (group % groupsPerWord)
	}
	if len(words) > 0 {
		te.AdminGroup = new(words[0])
	}
	if len(words) > 1 { // RFC 7308 §2.3.1: the first 32 groups are then in both
		te.ExtendedAdminGroup = words
	}
	return te
}

func bandwidthOf(bitsPerSecond *uint64) *lsa.Bandwidth {
	if bitsPerSecond == nil {
		return nil
	}
	return new(lsa.Bandwidth(*bitsPerSecond) / 8)
}
