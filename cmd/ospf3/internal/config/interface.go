package config

import (
	"fmt"
	"net"
	"net/netip"
	"strings"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/yamldoc"
)

// maxInterfaceName is Linux's IFNAMSIZ, less the terminating zero.
const maxInterfaceName = 15

// interfaceDefaults must come before the field that holds the interfaces.
type interfaceDefaults = yamldoc.Defaults[ospfInterface]

type ospfInterface struct {
	Name                string             `yaml:"name" inherit:"no"`
	Pattern             *bool              `yaml:"pattern,omitempty" inherit:"no"`
	Type                string             `yaml:"type" default:"broadcast" choices:"broadcast,point-to-point,non-broadcast,point-to-multipoint,hybrid,auto"`
	SourceAddress       *netip.Addr        `yaml:"source-address,omitempty"`
	Cost                uint16             `yaml:"cost,omitempty" check:"positive"`
	NeighborCosts       []neighborCost     `yaml:"neighbor-costs,omitempty"`
	Priority            *uint8             `yaml:"priority,omitempty"`
	Passive             bool               `yaml:"passive"`
	InstanceID          *ospfv3.InstanceID `yaml:"instance-id,omitempty"`
	HelloInterval       time.Duration      `yaml:"hello-interval,omitempty" check:"positive"`
	DeadInterval        time.Duration      `yaml:"dead-interval,omitempty" check:"positive"`
	RetransmitInterval  time.Duration      `yaml:"retransmit-interval,omitempty" check:"positive"`
	TransmitDelay       time.Duration      `yaml:"transmit-delay,omitempty" check:"positive"`
	PollInterval        time.Duration      `yaml:"poll-interval,omitempty" check:"positive"`
	MTUIgnore           bool               `yaml:"mtu-ignore"`
	SuppressLinkLSA     bool               `yaml:"link-lsa-suppression"`
	Prefixes            []netip.Prefix     `yaml:"prefixes,omitempty"`
	HidePrefixes        bool               `yaml:"hide-prefixes"`
	DemandCircuit       bool               `yaml:"demand-circuit"`
	DemandProbeInterval time.Duration      `yaml:"demand-probe-interval"`
	FloodReduction      bool               `yaml:"flood-reduction"`
	TE                  *teSection         `yaml:"te,omitempty"`
	BFD                 bfdSection         `yaml:"bfd"`
	NoBackups           bool               `yaml:"no-backups"`
	Neighbors           []staticNeighbor   `yaml:"neighbors,omitempty"`
	Keys                []key              `yaml:"keys,omitempty"`
}

// Check decides whether the name is a pattern, and refuses one that no link could ever have, and two costs for one neighbor.
func (i *ospfInterface) Check(fields yamldoc.Fields) {
	if i.Pattern == nil && strings.ContainsAny(i.Name, "*?[") {
		// Linux allows these characters in a name, and files from before there were patterns mean that link.
		_, noSuchLink := net.InterfaceByName(i.Name)
		i.Pattern = new(noSuchLink != nil)
	}
	tooLong := len(i.Name) > maxInterfaceName && !orZero(i.Pattern)
	if tooLong || output.Printable(i.Name) != i.Name || strings.ContainsAny(i.Name, " /:") {
		fields.Failf(&i.Name, "%q cannot be a Linux interface: at most %d bytes, and no space, slash or colon", i.Name, maxInterfaceName)
	}
	listed := map[ospfv3.RouterID]bool{}
	for n, each := range i.NeighborCosts {
		if listed[each.RouterID] {
			fields.FailBelow(&i.NeighborCosts, fmt.Sprintf("[%d].router-id", n), fmt.Errorf("%v is listed twice", each.RouterID))
		}
		listed[each.RouterID] = true
	}
}

func (i ospfInterface) convert() ospfv3.Interface {
	converted := ospfv3.Interface{
		Name:                i.Name,
		Pattern:             orZero(i.Pattern),
		BFD:                 i.BFD.convert(),
		TE:                  i.TE.convert(),
		NoBackups:           i.NoBackups,
		SourceAddress:       orZero(i.SourceAddress),
		Cost:                i.Cost,
		Priority:            i.Priority,
		Passive:             i.Passive,
		InstanceID:          i.InstanceID,
		HelloInterval:       i.HelloInterval,
		DeadInterval:        i.DeadInterval,
		RetransmitInterval:  i.RetransmitInterval,
		TransmitDelay:       i.TransmitDelay,
		PollInterval:        i.PollInterval,
		MTUIgnore:           i.MTUIgnore,
		SuppressLinkLSA:     i.SuppressLinkLSA,
		NeighborCosts:       convertNeighborCosts(i.NeighborCosts),
		Prefixes:            i.Prefixes,
		HidePrefixes:        i.HidePrefixes,
		DemandCircuit:       i.DemandCircuit,
		DemandProbeInterval: i.DemandProbeInterval,
		FloodReduction:      i.FloodReduction,
		Neighbors:           convertAll(i.Neighbors, staticNeighbor.convert),
		Keys:                convertAll(i.Keys, key.convert),
	}
	if i.Type == "auto" {
		converted.AutoType = true
	} else {
		_ = converted.Type.UnmarshalText([]byte(i.Type)) // the other choices are the library's names
	}
	return converted
}

type neighborCost struct {
	RouterID ospfv3.RouterID `yaml:"router-id" check:"required"`
	Cost     uint16          `yaml:"cost" check:"positive"`
}

func (c *neighborCost) Check(fields yamldoc.Fields) {
	if c.RouterID == 0 {
		fields.Failf(&c.RouterID, "0.0.0.0 is no Router ID")
	}
	if c.Cost == 0 {
		fields.Failf(&c.Cost, "required")
	}
}

func convertNeighborCosts(costs []neighborCost) map[ospfv3.RouterID]uint16 {
	if len(costs) == 0 {
		return nil
	}
	byRouter := make(map[ospfv3.RouterID]uint16, len(costs))
	for _, each := range costs {
		byRouter[each.RouterID] = each.Cost
	}
	return byRouter
}

type staticNeighbor struct {
	Addr     netip.Addr      `yaml:"address"`
	Priority uint8           `yaml:"priority" default:"1"`
	RouterID ospfv3.RouterID `yaml:"router-id,omitempty"`
}

func (n staticNeighbor) convert() ospfv3.StaticNeighbor {
	return ospfv3.StaticNeighbor{Addr: n.Addr, Eligible: n.Priority > 0, RouterID: n.RouterID}
}
