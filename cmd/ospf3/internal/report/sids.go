package report

import (
	"cmp"
	"fmt"
	"io"
	"net/netip"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/spf"
)

var sidsTopic = Topic{
	Name:     "sids",
	Aliases:  []string{"sid", "labels"},
	Summary:  "List the label table and the router's own SRv6 SIDs",
	Examples: []string{"--family ipv6-unicast"},
	options:  []option{familyOption},
	text:     sidsText,
	json:     func(w io.Writer, s State) error { return writeArray(w, s.sids) },
}

type sidJSON struct {
	ospfv3.InstanceKey
	Kind     string           `json:"kind"`
	Label    lsa.Label        `json:"label,omitzero"`
	SID      netip.Addr       `json:"sid,omitzero"`
	Behavior lsa.Behavior     `json:"behavior,omitzero"`
	Prefix   netip.Prefix     `json:"prefix,omitzero"`
	NextHops []ospfv3.NextHop `json:"next-hops,omitempty"`
	Backups  []spf.Backup     `json:"backups,omitempty"`
}

func (s State) sids(yield func(sidJSON) bool) {
	for _, in := range s.Instances {
		for _, l := range in.SIDs.Labels {
			each := sidJSON{InstanceKey: in.Instance, Kind: "adj-sid", Label: l.Label, Prefix: l.Prefix, NextHops: l.NextHops, Backups: l.Backups}
			if l.Prefix.IsValid() {
				each.Kind = "prefix-sid"
			}
			if !yield(each) {
				return
			}
		}
		for _, sid := range in.SIDs.SRv6 {
			each := sidJSON{InstanceKey: in.Instance, Kind: sid.Behavior.String(), SID: sid.SID, Behavior: sid.Behavior}
			if sid.NextHop.Addr.IsValid() {
				each.NextHops = []ospfv3.NextHop{sid.NextHop}
			}
			if !yield(each) {
				return
			}
		}
	}
}

func sidsText(w io.Writer, s State) error {
	t := output.NewTable(w, "INSTANCE SID KIND PREFIX NEXT-HOPS")
	for each := range s.sids {
		sid := fmt.Sprint(uint32(each.Label))
		if each.SID.IsValid() {
			sid = each.SID.String()
		}
		t.Row(each.InstanceKey, sid, each.Kind, output.OrDash(each.Prefix), cmp.Or(nextHopsText(each.NextHops, each.Backups), "local"))
	}
	return t.Flush()
}
