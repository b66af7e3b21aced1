package report

import (
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
)

var databaseTopic = Topic{
	Name:    "database",
	Aliases: []string{"databases", "lsdb"},
	Summary: "List the LSAs in the LSDB; with --json, save it for routes and graph",
	text:    databaseText,
	json:    DatabaseJSON,
}

// DatabaseVersion is the format version of "show database --json", which people store.
const DatabaseVersion = 1

func databaseText(w io.Writer, s State) error {
	t := output.NewTable(w, "INSTANCE SCOPE TYPE LSA-ID ADV-ROUTER SEQ-NUM AGE CONTENTS")
	var bodies lsa.Decoder
	for _, in := range s.Instances {
		names, links := linkNames(in), FindMultiAreaLinks(in)
		routers := hostnames(in.Hostnames())
		for domain, l := range in.Database.All() {
			scope, h := domain.String(), l.Header()
			if name, ok := names[domain]; ok {
				scope = "link " + links.label(name, domain.AreaID)
			}
			contents := "flushed"
			if body, err := bodies.Decode(l); err == nil && l.Live() {
				contents = body.String()
			}
			t.Row(in.Instance, scope, h.Type, h.ID, routers.label(h.AdvRouter), h.Seq, int(h.Age/time.Second), contents)
		}
	}
	return t.Flush()
}

func linkNames(in ospfv3.InstanceSnapshot) map[lsdb.Domain]string {
	names := map[lsdb.Domain]string{}
	for _, i := range in.Interfaces {
		names[lsdb.Link(i.AreaID, i.InterfaceID)] = i.Name
	}
	return names
}

type lsaJSON struct {
	lsa lsa.LSA
	SavedLSA
}

// A SavedLSA is what a saved database needs to restore an LSA: its instance, its flooding scope and its bytes.
type SavedLSA struct {
	ospfv3.InstanceKey
	AreaID      *lsa.AreaID     `json:"area-id,omitzero"`
	Interface   string          `json:"interface,omitzero"`
	InterfaceID lsa.InterfaceID `json:"interface-id,omitzero"`
	Raw         []byte          `json:"raw"`
}

// MarshalJSON joins the fields of the LSA's own object and those of its SavedLSA.
func (h lsaJSON) MarshalJSON() ([]byte, error) {
	place, err := json.Marshal(h.SavedLSA)
	if err != nil {
		return nil, err
	}
	return output.JoinFields(place[:len(place)-1], h.lsa.AppendJSON), nil
}

// DatabaseJSON writes the LSDBs as a saved database.
func DatabaseJSON(w io.Writer, s State) error {
	if _, err := fmt.Fprintf(w, `{"version":%d,"router-id":"%v","lsas":`, DatabaseVersion, s.RouterID); err != nil {
		return err
	}
	array := output.NewArray[lsaJSON](w)
	for _, in := range s.Instances {
		names := linkNames(in)
		for domain, l := range in.Database.All() {
			place := SavedLSA{InstanceKey: in.Instance, Interface: names[domain], InterfaceID: domain.InterfaceID, Raw: l.Append(nil)}
			if domain.Scope != lsa.ScopeAS {
				place.AreaID = &domain.AreaID
			}
			array.Add(lsaJSON{l, place})
		}
	}
	return array.End("}")
}
