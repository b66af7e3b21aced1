package config

import (
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3"
)

type area struct {
	ID                ospfv3.AreaID     `yaml:"id"`
	Type              ospfv3.AreaType   `yaml:"type"`
	Summary           bool              `yaml:"summary" default:"true"`
	DefaultCost       *uint32           `yaml:"default-cost,omitempty"`
	Ranges            []addressRange    `yaml:"ranges,omitempty"`
	Import            prefixRules       `yaml:"import,omitempty"`
	Export            prefixRules       `yaml:"export,omitempty"`
	NSSA              nssa              `yaml:"nssa,omitempty"`
	VirtualLinks      []virtualLink     `yaml:"virtual-links,omitempty"`
	InterfaceDefaults interfaceDefaults `yaml:"interface-defaults,omitempty"`
	Interfaces        []ospfInterface   `yaml:"interfaces"`
}

func (a area) convert() ospfv3.Area {
	return ospfv3.Area{
		ID:           a.ID,
		Type:         a.Type,
		NoSummary:    !a.Summary,
		DefaultCost:  a.DefaultCost,
		Ranges:       convertAll(a.Ranges, addressRange.convert),
		Import:       a.Import.convert(),
		Export:       a.Export.convert(),
		NSSA:         a.NSSA.convert(),
		VirtualLinks: convertAll(a.VirtualLinks, virtualLink.convert),
		Interfaces:   convertAll(a.Interfaces, ospfInterface.convert),
	}
}

type addressRange struct {
	Prefix    netip.Prefix `yaml:"prefix"`
	Advertise bool         `yaml:"advertise" default:"true"`
	Tag       uint32       `yaml:"tag,omitempty"`
}

func (r addressRange) convert() ospfv3.Range {
	return ospfv3.Range{Prefix: r.Prefix, Hidden: !r.Advertise, Tag: r.Tag}
}

type nssa struct {
	TranslatorRole    string         `yaml:"translator-role" default:"candidate" choices:"candidate,always"`
	StabilityInterval *time.Duration `yaml:"translator-stability-interval,omitempty"`
	DefaultRoute      bool           `yaml:"default-route" default:"true"`
	NoRedistribution  bool           `yaml:"no-redistribution"`
	DefaultMetricType uint8          `yaml:"default-metric-type,omitempty" check:"positive"`
	Ranges            []addressRange `yaml:"ranges,omitempty"`
}

func (n nssa) convert() ospfv3.NSSABorder {
	return ospfv3.NSSABorder{
		AlwaysTranslate:   n.TranslatorRole == "always",
		StabilityInterval: n.StabilityInterval,
		NoDefault:         !n.DefaultRoute,
		NoRedistribution:  n.NoRedistribution,
		DefaultMetricType: n.DefaultMetricType,
		Ranges:            convertAll(n.Ranges, addressRange.convert),
	}
}

type virtualLink struct {
	RouterID           ospfv3.RouterID    `yaml:"router-id"`
	InstanceID         *ospfv3.InstanceID `yaml:"instance-id,omitempty"`
	HelloInterval      time.Duration      `yaml:"hello-interval,omitempty" check:"positive"`
	DeadInterval       time.Duration      `yaml:"dead-interval,omitempty" check:"positive"`
	RetransmitInterval time.Duration      `yaml:"retransmit-interval,omitempty" check:"positive"`
	TransmitDelay      time.Duration      `yaml:"transmit-delay,omitempty" check:"positive"`
	Keys               []key              `yaml:"keys,omitempty"`
}

func (l virtualLink) convert() ospfv3.VirtualLink {
	return ospfv3.VirtualLink{
		RouterID:           l.RouterID,
		InstanceID:         l.InstanceID,
		HelloInterval:      l.HelloInterval,
		DeadInterval:       l.DeadInterval,
		RetransmitInterval: l.RetransmitInterval,
		TransmitDelay:      l.TransmitDelay,
		Keys:               convertAll(l.Keys, key.convert),
	}
}
