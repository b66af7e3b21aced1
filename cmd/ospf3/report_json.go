package main

import (
	"encoding/json"
	"fmt"
	"io"
	"net/netip"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/neighbor"
)

// databaseVersion is the format version of "show database --json", which people store.
const databaseVersion = 1

// A jsonArray writes one element a line, as they come. It keeps the first error.
type jsonArray[T any] struct {
	out     io.Writer
	started bool
	err     error
}

func (a *jsonArray[T]) add(element T) {
	if a.err != nil {
		return
	}
	separator := "["
	if a.started {
		separator = ","
	}
	var text []byte
	text, a.err = json.Marshal(element)
	if a.err == nil {
		_, a.err = fmt.Fprintf(a.out, "%s\n%s", separator, text)
	}
	a.started = true
}

func (a *jsonArray[T]) end(suffix string) error {
	closing := "[]"
	if a.started {
		closing = "\n]"
	}
	if a.err == nil {
		_, a.err = fmt.Fprintln(a.out, closing+suffix)
	}
	return a.err
}

type neighborJSON struct {
	ospfv3.InstanceKey
	RouterID       lsa.RouterID    `json:"router-id"`
	Interface      string          `json:"interface"`
	Addr           netip.Addr      `json:"address"`
	State          neighbor.State  `json:"state"`
	AreaID         lsa.AreaID      `json:"area-id"`
	InterfaceID    lsa.InterfaceID `json:"neighbor-interface-id"`
	Priority       uint8           `json:"priority"`
	DR             lsa.RouterID    `json:"dr-router-id"`
	Backup         lsa.RouterID    `json:"bdr-router-id"`
	DeadTimer      float64         `json:"dead-timer"`
	Requests       int             `json:"requests"`
	Unacknowledged int             `json:"unacknowledged"`
	Hostname       string          `json:"hostname,omitzero"`
	Helped         bool            `json:"restarting,omitzero"`
}

func neighborsJSON(w io.Writer, s ospfv3.Snapshot) error {
	array := jsonArray[neighborJSON]{out: w}
	for _, in := range s.Instances {
		names := in.Hostnames()
		for _, n := range in.Neighbors {
			array.add(neighborJSON{
				in.Instance, n.RouterID, n.Interface, n.Addr, n.State, n.AreaID, n.InterfaceID, n.Priority, n.DR, n.Backup,
				float64(deadIn(s, n).Milliseconds()) / 1000, n.Requests, n.Unacknowledged, names[n.RouterID], n.Helped,
			})
		}
	}
	return array.end("")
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
	KeyIDs         []uint16          `json:"key-ids,omitzero"`
	Refused        []refusalJSON     `json:"refused,omitzero"`
}

type refusalJSON struct {
	RouterID lsa.RouterID      `json:"router-id"`
	Addr     netip.Addr        `json:"address"`
	Reason   ospfv3.DropReason `json:"reason"`
	Cause    string            `json:"cause"`
}

func interfacesJSON(w io.Writer, s ospfv3.Snapshot) error {
	array := jsonArray[interfaceJSON]{out: w}
	for _, in := range s.Instances {
		for _, i := range in.Interfaces {
			var keyIDs []uint16
			for _, k := range i.Keys {
				keyIDs = append(keyIDs, k.ID)
			}
			var refused []refusalJSON
			for _, r := range i.Refusals {
				refused = append(refused, refusalJSON{r.RouterID, r.Addr, r.Reason, r.Err.Error()})
			}
			array.add(interfaceJSON{
				in.Instance, i.Name, i.AreaID, i.Type, i.State, i.WhyDown, i.InterfaceID, *i.InstanceID, i.MTU,
				append([]netip.Prefix{}, i.Addrs...), i.Cost, *i.Priority, i.Passive,
				i.HelloInterval.Seconds(), i.DeadInterval.Seconds(), i.RetransmitInterval.Seconds(), i.DR, i.Backup, keyIDs, refused,
			})
		}
	}
	return array.end("")
}

type routeJSON struct {
	ospfv3.InstanceKey
	ospfv3.Route
}

func routesJSON(w io.Writer, s ospfv3.Snapshot) error {
	array := jsonArray[routeJSON]{out: w}
	for _, in := range s.Instances {
		for r := range in.Routes.All() {
			if r.NextHops == nil { // a capture need not show which link a router's own prefix is on
				r.NextHops = []ospfv3.NextHop{}
			}
			array.add(routeJSON{in.Instance, r})
		}
	}
	return array.end("")
}

type heldJSON struct {
	lsa lsa.LSA
	placeJSON
}

type placeJSON struct {
	ospfv3.InstanceKey
	AreaID      *lsa.AreaID     `json:"area-id,omitzero"`
	Interface   string          `json:"interface,omitzero"`
	InterfaceID lsa.InterfaceID `json:"interface-id,omitzero"`
	Raw         []byte          `json:"raw"`
}

// MarshalJSON joins the fields of the LSA's own object and those of its place.
func (h heldJSON) MarshalJSON() ([]byte, error) {
	place, err := json.Marshal(h.placeJSON)
	if err != nil {
		return nil, err
	}
	return joinFields(place[:len(place)-1], h.lsa.AppendJSON), nil
}

// joinFields ends an open object, which has a field already, with the fields of another.
func joinFields(open []byte, appendObject func([]byte) []byte) []byte {
	b := appendObject(open)
	b[len(open)] = ','
	return b
}

func databaseJSON(w io.Writer, s ospfv3.Snapshot) error {
	array := jsonArray[heldJSON]{out: w}
	_, array.err = fmt.Fprintf(w, `{"version":%d,"router-id":"%v","lsas":`, databaseVersion, s.RouterID)
	for _, in := range s.Instances {
		names := linkNames(in)
		for domain, l := range in.Database.All() {
			place := placeJSON{InstanceKey: in.Instance, Interface: names[domain], InterfaceID: domain.InterfaceID, Raw: l.Append(nil)}
			if domain.Scope != lsa.ScopeAS {
				place.AreaID = &domain.AreaID
			}
			array.add(heldJSON{l, place})
		}
	}
	return array.end("}")
}

func countersJSON(w io.Writer, s ospfv3.Snapshot) error { return json.NewEncoder(w).Encode(s.Counters) }
