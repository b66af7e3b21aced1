package report

import (
	"encoding/json"
	"io"
	"slices"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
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

func interfacesJSON(w io.Writer, s State) error {
	return writeArray(w, slices.Values(s.interfaceObjects()))
}

func (s State) interfaceObjects() (all []json.RawMessage) {
	for _, in := range s.Instances {
		encoder := s.Encoder(in)
		for _, i := range s.interfaces(in) {
			all = append(all, encoder.Interface(i))
		}
	}
	return all
}
