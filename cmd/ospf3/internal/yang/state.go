// Package yang writes a router's state in the model of RFC 9129, encoded as JSON (RFC 7951).
package yang

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/spf"
)

type document struct {
	Interfaces struct {
		List []link `json:"interface,omitempty"`
	} `json:"ietf-interfaces:interfaces"`
	Routing struct {
		RouterID  lsa.RouterID `json:"router-id"`
		Protocols struct {
			List []protocol `json:"control-plane-protocol,omitempty"`
		} `json:"control-plane-protocols"`
	} `json:"ietf-routing:routing"`
	// RFC 8349 has made this tree obsolete, but libyang 2 refuses any complete data that lacks a RIB in it.
	RoutingState struct {
		RIBs struct {
			List []rib `json:"rib"`
		} `json:"ribs"`
	} `json:"ietf-routing:routing-state"`
}

type rib struct {
	Name   string `json:"name"`
	Family string `json:"address-family"`
}

// A link has what RFC 8343 makes mandatory. The OSPF model's interfaces refer to these.
type link struct {
	Name        string     `json:"name"`
	Type        string     `json:"type"`
	AdminStatus string     `json:"admin-status"`
	OperStatus  string     `json:"oper-status"`
	Index       int32      `json:"if-index"`
	Statistics  statistics `json:"statistics"`
}

type statistics struct {
	Since time.Time `json:"discontinuity-time"`
}

type protocol struct {
	Type string   `json:"type"`
	Name string   `json:"name"`
	OSPF instance `json:"ietf-ospf:ospf"`
}

type instance struct {
	Family   string       `json:"address-family"`
	RouterID lsa.RouterID `json:"router-id"`
	RIB      struct {
		Routes []route `json:"route,omitempty"`
	} `json:"local-rib,omitzero"`
	Statistics statistics `json:"statistics"`
	Database   database   `json:"database,omitzero"`
	Areas      struct {
		List []*area `json:"area"`
	} `json:"areas"`
}

type route struct {
	Prefix   netip.Prefix `json:"prefix"`
	NextHops struct {
		List []nextHop `json:"next-hop"`
	} `json:"next-hops,omitzero"`
	Metric uint32        `json:"metric"`
	Type   spf.RouteType `json:"route-type"`
	Tag    uint32        `json:"route-tag,omitzero"`
}

type nextHop struct {
	Interface string     `json:"outgoing-interface,omitzero"`
	Addr      netip.Addr `json:"next-hop,omitzero"`
}

type area struct {
	ID           lsa.AreaID `json:"area-id"`
	Type         string     `json:"area-type"`
	Database     database   `json:"database,omitzero"`
	VirtualLinks struct {
		List []virtualLink `json:"virtual-link"`
	} `json:"virtual-links,omitzero"`
	Interfaces struct {
		List []ospfInterface `json:"interface"`
	} `json:"interfaces,omitzero"`
}

type virtualLink struct {
	TransitArea lsa.AreaID   `json:"transit-area-id"`
	RouterID    lsa.RouterID `json:"router-id"`
	interfaceState
}

type ospfInterface struct {
	Name        string            `json:"name"`
	Type        iface.Type        `json:"interface-type"`
	Passive     bool              `json:"passive"`
	Demand      bool              `json:"demand-circuit,omitzero"`
	Priority    uint8             `json:"priority"`
	MTUIgnore   bool              `json:"mtu-ignore"`
	InstanceID  ospfv3.InstanceID `json:"instance-id"`
	InterfaceID lsa.InterfaceID   `json:"interface-id,omitzero"`
	interfaceState
}

// interfaceState is what an interface and a virtual link have in common.
type interfaceState struct {
	Hello         uint16       `json:"hello-interval"`
	Dead          uint16       `json:"dead-interval"`
	Retransmit    uint16       `json:"retransmit-interval"`
	TransmitDelay uint16       `json:"transmit-delay"`
	Cost          uint16       `json:"cost"`
	State         iface.State  `json:"state"`
	DR            lsa.RouterID `json:"dr-router-id,omitzero"`
	BDR           lsa.RouterID `json:"bdr-router-id,omitzero"`
	Neighbors     struct {
		List []ospfNeighbor `json:"neighbor"`
	} `json:"neighbors,omitzero"`
	Database database `json:"database,omitzero"`
}

type ospfNeighbor struct {
	RouterID   lsa.RouterID   `json:"neighbor-router-id"`
	Addr       netip.Addr     `json:"address"`
	DR         lsa.RouterID   `json:"dr-router-id,omitzero"`
	BDR        lsa.RouterID   `json:"bdr-router-id,omitzero"`
	State      neighbor.State `json:"state"`
	DeadTimer  timerValue     `json:"dead-timer,omitzero"`
	Statistics struct {
		statistics
		Unacknowledged int `json:"nbr-retrans-qlen"`
	} `json:"statistics"`
}

// Write writes the state of a router that has this configuration, and whose counters began at started.
func Write(w io.Writer, s ospfv3.Snapshot, config ospfv3.Config, started time.Time) error {
	b := builder{now: s.Time, since: statistics{started.UTC().Truncate(time.Second)}, links: map[string]link{}}
	var d document
	d.Routing.RouterID = s.RouterID
	for _, in := range s.Instances {
		var areas []ospfv3.Area
		if at := slices.IndexFunc(config.Instances, func(c ospfv3.Instance) bool { return c.Key() == in.Instance }); at >= 0 {
			areas = config.Instances[at].Areas
		}
		p := protocol{Type: "ietf-ospf:ospfv3", Name: in.Instance.String(), OSPF: b.instance(in, areas)}
		p.OSPF.RouterID = s.RouterID
		d.RoutingState.RIBs.List = append(d.RoutingState.RIBs.List, rib{p.Name, "ietf-routing:" + p.OSPF.Family})
		d.Routing.Protocols.List = append(d.Routing.Protocols.List, p)
	}
	for _, name := range slices.Sorted(maps.Keys(b.links)) {
		d.Interfaces.List = append(d.Interfaces.List, b.links[name])
	}
	return json.NewEncoder(w).Encode(d)
}

type builder struct {
	now   time.Time
	since statistics
	links map[string]link
}

func (b builder) instance(in ospfv3.InstanceSnapshot, configured []ospfv3.Area) instance {
	databases := databasesOf(in.Database)
	out := instance{Family: "ipv6", Statistics: b.since, Database: databases[lsdb.Domain{Scope: lsa.ScopeAS}]}
	if in.Instance.Family.Is4() {
		out.Family = "ipv4"
	}
	areas := map[lsa.AreaID]*area{}
	areaFor := func(id lsa.AreaID, kind ospfv3.AreaType) *area {
		if areas[id] == nil {
			areas[id] = &area{ID: id, Type: fmt.Sprintf("ietf-ospf:%v-area", kind), Database: databases[lsdb.Area(id)]}
			out.Areas.List = append(out.Areas.List, areas[id])
		}
		return areas[id]
	}
	virtualLinks := map[string]virtualLink{}
	for _, a := range configured {
		areaFor(a.ID, a.Type)
		for _, l := range a.VirtualLinks {
			virtualLinks[fmt.Sprintf("virtual:%v:%v", a.ID, l.RouterID)] = virtualLink{TransitArea: a.ID, RouterID: l.RouterID}
		}
	}
	for _, i := range in.Interfaces {
		a := areaFor(i.AreaID, ospfv3.NormalArea) // the backbone of a virtual link need not be configured
		state := b.interfaceState(in, i)
		state.Database = databases[lsdb.Link(i.AreaID, i.InterfaceID)]
		if l, virtual := virtualLinks[i.Name]; virtual {
			l.interfaceState = state
			a.VirtualLinks.List = append(a.VirtualLinks.List, l)
		} else if i.Type != iface.Virtual {
			name := b.addLink(i)
			a.Interfaces.List = append(a.Interfaces.List, ospfInterface{
				name, i.Type, i.Passive, i.DemandCircuit, *i.Priority, i.MTUIgnore, *i.InstanceID, i.InterfaceID, state,
			})
		}
	}
	for r := range in.Routes.All() {
		out.RIB.Routes = append(out.RIB.Routes, routeOf(r))
	}
	return out
}

// addLink knows of a link only what OSPF does: it is up if an interface on it is.
func (b builder) addLink(i ospfv3.InterfaceStatus) (name string) {
	name = output.Printable(i.Name)
	l := link{Name: name, Type: "iana-if-type:other", AdminStatus: "up", OperStatus: "unknown", Statistics: b.since}
	l.Index = int32(i.InterfaceID & math.MaxInt32)
	if l.Index == 0 {
		l.Index = math.MaxInt32 // the model has no value for a link that does not exist
		l.OperStatus = "not-present"
	}
	if i.State != iface.StateDown || b.links[name].OperStatus == "up" {
		l.OperStatus = "up"
	}
	b.links[name] = l
	return name
}

func (b builder) interfaceState(in ospfv3.InstanceSnapshot, i ospfv3.InterfaceStatus) interfaceState {
	s := interfaceState{
		Hello: seconds(i.HelloInterval), Dead: seconds(i.DeadInterval), Retransmit: seconds(i.RetransmitInterval),
		TransmitDelay: seconds(i.TransmitDelay), Cost: i.Cost, State: i.State, DR: i.DR, BDR: i.Backup,
	}
	if s.State == iface.StateStandby { // RFC 5340 §4.9 has this state, and the model does not
		s.State = iface.StateDown
	}
	for _, n := range in.Neighbors {
		// In state Attempt a neighbor may have no Router ID, which is the key of the list.
		if n.Interface == i.Name && n.AreaID == i.AreaID && n.State != neighbor.Attempt {
			each := ospfNeighbor{RouterID: n.RouterID, Addr: n.Addr, DR: n.DR, BDR: n.Backup, State: n.State, DeadTimer: b.timerUntil(n.DeadAt)}
			each.Statistics.statistics = b.since
			each.Statistics.Unacknowledged = n.Unacknowledged
			s.Neighbors.List = append(s.Neighbors.List, each)
		}
	}
	return s
}

// A timerValue is timer-value-seconds16 of RFC 8294.
type timerValue struct {
	seconds  uint16
	infinite bool
}

// timerUntil takes the zero time for never, which is when a neighbor on a demand circuit is declared dead.
func (b builder) timerUntil(end time.Time) timerValue {
	return timerValue{seconds: seconds(end.Sub(b.now)), infinite: end.IsZero()}
}

func (t timerValue) MarshalJSON() ([]byte, error) {
	if t.infinite {
		return json.Marshal("infinity")
	}
	return json.Marshal(t.seconds)
}

// seconds rounds up, since the model has no interval of zero.
func seconds(d time.Duration) uint16 {
	return uint16(min(max(math.Ceil(d.Seconds()), 0), math.MaxUint16))
}

func routeOf(r ospfv3.Route) route {
	out := route{Prefix: r.Prefix, Metric: r.Metric, Type: r.Type, Tag: r.Tag}
	if r.Type == spf.External2 || r.Type == spf.NSSA2 {
		out.Metric = r.Type2Metric // the model has one metric, and this is the one that decides
	}
	for _, h := range r.NextHops {
		out.NextHops.List = append(out.NextHops.List, nextHop{output.Printable(h.Interface), h.Addr})
	}
	return out
}
