package report

import (
	"io"
	"net/netip"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
)

var interfacesTopic = Topic{
	Name:     "interfaces",
	Aliases:  []string{"interface"},
	Summary:  "List the interfaces with their state, DR and BDR",
	Examples: []string{"--area 0 --family ipv6-unicast", "--interface eth0 --detail"},
	options:  []option{interfaceOption, areaOption, familyOption, detailOption},
	text:     interfacesText,
	json:     interfacesJSON,
}

// interfaces returns those of an instance that the query lets pass.
func (s State) interfaces(in ospfv3.InstanceSnapshot) []ospfv3.InterfaceStatus {
	return slices.DeleteFunc(slices.Clone(in.Interfaces), func(i ospfv3.InterfaceStatus) bool {
		return !s.query.onLink(i.Name) || !s.query.inArea(i.AreaID)
	})
}

func interfacesText(w io.Writer, s State) error {
	if s.query.detail {
		return writeDetail(w, slices.Values(s.interfaceObjects()), nil)
	}
	t := output.NewTable(w, "INSTANCE NAME AREA TYPE COST DR BDR STATE")
	for _, in := range s.Instances {
		for _, i := range s.interfaces(in) {
			state := i.State.String()
			if i.WhyDown != "" {
				state += ": " + i.WhyDown
			} else if i.Passive {
				state = "passive"
			}
			t.Row(in.Instance, i.Name, i.AreaID, i.Type, i.Cost, output.OrDash(i.DR), output.OrDash(i.Backup), state)
		}
	}
	if err := t.Flush(); err != nil {
		return err
	}
	return problemsText(w, s)
}

type interfaceJSON struct {
	ospfv3.InstanceKey
	Name           string            `json:"name"`
	AreaID         lsa.AreaID        `json:"area-id"`
	Type           iface.Type        `json:"type"`
	State          iface.State       `json:"state"`
	WhyDown        string            `json:"why-down,omitzero"`
	InterfaceID    lsa.InterfaceID   `json:"interface-id"`
	LinkInstanceID ospfv3.InstanceID `json:"link-instance-id"`
	MTU            int               `json:"mtu"`
	Addrs          []netip.Prefix    `json:"addresses"`
	Cost           uint16            `json:"cost"`
	Priority       uint8             `json:"priority"`
	Passive        bool              `json:"passive"`
	Hello          float64           `json:"hello-interval"`
	Dead           float64           `json:"dead-interval"`
	Retransmit     float64           `json:"retransmit-interval"`
	DR             lsa.RouterID      `json:"dr-router-id"`
	Backup         lsa.RouterID      `json:"bdr-router-id"`
	DemandCircuit  bool              `json:"demand-circuit,omitzero"`
	FloodReduction bool              `json:"flood-reduction,omitzero"`
	KeyIDs         []uint16          `json:"key-ids,omitzero"`
	Refused        []refusalJSON     `json:"refused,omitzero"`
}

type refusalJSON struct {
	RouterID lsa.RouterID      `json:"router-id"`
	Addr     netip.Addr        `json:"address"`
	Reason   ospfv3.DropReason `json:"reason"`
	Cause    string            `json:"cause"`
}

func interfacesJSON(w io.Writer, s State) error {
	return writeArray(w, slices.Values(s.interfaceObjects()))
}

func (s State) interfaceObjects() (all []interfaceJSON) {
	for _, in := range s.Instances {
		for _, i := range s.interfaces(in) {
			var keyIDs []uint16
			for _, k := range i.Keys {
				keyIDs = append(keyIDs, k.ID)
			}
			var refused []refusalJSON
			for _, r := range i.Refusals {
				refused = append(refused, refusalJSON{r.RouterID, r.Addr, r.Reason, r.Err.Error()})
			}
			all = append(all, interfaceJSON{
				in.Instance, i.Name, i.AreaID, i.Type, i.State, i.WhyDown, i.InterfaceID, *i.InstanceID, i.MTU,
				append([]netip.Prefix{}, i.Addrs...), i.Cost, *i.Priority, i.Passive,
				i.HelloInterval.Seconds(), i.DeadInterval.Seconds(), i.RetransmitInterval.Seconds(), i.DR, i.Backup,
				i.DemandCircuit, i.FloodReduction, keyIDs, refused,
			})
		}
	}
	return all
}
