package ospfv3

import (
	"bufio"
	"encoding/json"
	"io"
	"net/netip"
	"sync"
	"time"

	"github.com/ospfv3/ospfv3/iface"
	"github.com/ospfv3/ospfv3/internal/jsonout"
	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/neighbor"
	"github.com/ospfv3/ospfv3/neighbor/bfd"
	"github.com/ospfv3/ospfv3/spf"
)

// snapshotJSON is followed by the list "lsas". With that, its version and its Router ID it is a saved database too.
type snapshotJSON struct {
	jsonout.Envelope
	Time       time.Time         `json:"time"`
	RouterID   RouterID          `json:"router-id"`
	Instances  []instanceJSON    `json:"instances"`
	Interfaces []json.RawMessage `json:"interfaces"`
	Neighbors  []json.RawMessage `json:"neighbors"`
	SPFRuns    []json.RawMessage `json:"spf-runs"`
	BFD        []json.RawMessage `json:"bfd"`
	Counters   Counters          `json:"counters"`
}

type instanceJSON struct {
	InstanceKey
	Idle        bool       `json:"idle"`
	Restarting  bool       `json:"restarting"`
	Overflowing bool       `json:"overflowing"`
	MaxMetric   bool       `json:"max-metric"`
	NoTransit   bool       `json:"no-transit"`
	Problems    []Problem  `json:"problems"`
	SIDs        SIDTable   `json:"sids"`
	Table       *spf.Table `json:"table"`
}

// WriteJSON writes one line: {"kind": "snapshot", "version": 1, ...}, with all that the snapshot holds but the secrets and
// the rarer settings of its interfaces. Keys may be added within a version. It can be read as a saved database by package
// replay, and so by "ospf3 routes".
func (s Snapshot) WriteJSON(w io.Writer) error {
	none := []json.RawMessage{} // never null
	document := snapshotJSON{jsonout.Envelope{Kind: "snapshot", Version: 1}, s.Time, s.RouterID, []instanceJSON{}, none, none, none, none, s.Counters}
	encoders := make([]InstanceEncoder, len(s.Instances))
	for n, in := range s.Instances {
		encoders[n] = s.Encoder(in)
		document.Instances = append(document.Instances, instanceJSON{
			in.Instance, in.Idle, in.Restarting, in.Overflowing, in.StubRouter.MaxMetric, in.StubRouter.NoTransit,
			append([]Problem{}, in.Problems...), in.SIDs, in.Routes,
		})
		document.Interfaces = appendEach(document.Interfaces, in.Interfaces, encoders[n].Interface)
		document.Neighbors = appendEach(document.Neighbors, in.Neighbors, encoders[n].Neighbor)
		document.SPFRuns = appendEach(document.SPFRuns, in.SPFRuns, encoders[n].SPFRun)
	}
	document.BFD = appendEach(document.BFD, s.BFD, s.SessionJSON)
	head, err := json.Marshal(document)
	if err != nil {
		return err
	}

	out := bufio.NewWriter(w) // it keeps the first error for Flush
	_, _ = out.Write(head[:len(head)-1])
	_, _ = out.WriteString(`,"lsas":[`)
	separator := ""
	for n, in := range s.Instances {
		for domain, l := range in.Database.All() {
			_, _ = out.WriteString(separator)
			_, _ = out.Write(encoders[n].LSA(domain, l))
			separator = ","
		}
	}
	_, _ = out.WriteString("]}\n")
	return out.Flush()
}

func appendEach[T any](objects []json.RawMessage, items []T, encode func(T) json.RawMessage) []json.RawMessage {
	for _, item := range items {
		objects = append(objects, encode(item))
	}
	return objects
}

// An InstanceEncoder makes single objects of the lists of [Snapshot.WriteJSON], for a host that serves a selection of them.
// Each names its instance. Durations are in seconds.
type InstanceEncoder struct {
	now       time.Time
	key       InstanceKey
	hostnames func() map[RouterID]string
	linkNames map[lsdb.Domain]string
}

// Encoder returns the encoder for one of the snapshot's instances.
func (s Snapshot) Encoder(in InstanceSnapshot) InstanceEncoder {
	e := InstanceEncoder{s.Time, in.Instance, sync.OnceValue(in.Hostnames), map[lsdb.Domain]string{}}
	for _, i := range in.Interfaces {
		e.linkNames[lsdb.Link(i.AreaID, i.InterfaceID)] = i.Name
	}
	return e
}

type interfaceJSON struct {
	InstanceKey
	Name           string          `json:"name"`
	AreaID         AreaID          `json:"area-id"`
	Type           iface.Type      `json:"type"`
	State          iface.State     `json:"state"`
	WhyDown        string          `json:"why-down,omitzero"`
	InterfaceID    lsa.InterfaceID `json:"interface-id"`
	LinkInstanceID *InstanceID     `json:"link-instance-id"`
	MTU            int             `json:"mtu"`
	Addrs          []netip.Prefix  `json:"addresses"`
	Cost           uint16          `json:"cost"`
	Priority       *uint8          `json:"priority"`
	Passive        bool            `json:"passive"`
	Hello          float64         `json:"hello-interval"`
	Dead           float64         `json:"dead-interval"`
	Retransmit     float64         `json:"retransmit-interval"`
	DR             RouterID        `json:"dr-router-id"`
	Backup         RouterID        `json:"bdr-router-id"`
	DemandCircuit  bool            `json:"demand-circuit,omitzero"`
	FloodReduction bool            `json:"flood-reduction,omitzero"`
	KeyIDs         []uint16        `json:"key-ids,omitzero"`
	Refused        []refusalJSON   `json:"refused,omitzero"`
}

type refusalJSON struct {
	RouterID RouterID   `json:"router-id"`
	Addr     netip.Addr `json:"address"`
	Reason   DropReason `json:"reason"`
	Cause    string     `json:"cause"`
}

// Interface returns an object of the list "interfaces".
func (e InstanceEncoder) Interface(i InterfaceStatus) json.RawMessage {
	object := interfaceJSON{
		InstanceKey: e.key, Name: i.Name, AreaID: i.AreaID, Type: i.Type, State: i.State, WhyDown: i.WhyDown, InterfaceID: i.InterfaceID,
		LinkInstanceID: i.InstanceID, MTU: i.MTU, Addrs: append([]netip.Prefix{}, i.Addrs...), Cost: i.Cost, Priority: i.Priority,
		Passive: i.Passive, Hello: i.HelloInterval.Seconds(), Dead: i.DeadInterval.Seconds(), Retransmit: i.RetransmitInterval.Seconds(),
		DR: i.DR, Backup: i.Backup, DemandCircuit: i.DemandCircuit, FloodReduction: i.FloodReduction,
	}
	for _, k := range i.Keys {
		object.KeyIDs = append(object.KeyIDs, k.ID)
	}
	for _, r := range i.Refusals {
		object.Refused = append(object.Refused, refusalJSON{r.RouterID, r.Addr, r.Reason, errorText(r.Err)})
	}
	return jsonout.Plain(nil, object)
}

type neighborJSON struct {
	InstanceKey
	RouterID       RouterID        `json:"router-id"`
	Interface      string          `json:"interface"`
	Addr           netip.Addr      `json:"address"`
	State          neighbor.State  `json:"state"`
	AreaID         AreaID          `json:"area-id"`
	InterfaceID    lsa.InterfaceID `json:"neighbor-interface-id"`
	Priority       uint8           `json:"priority"`
	DR             RouterID        `json:"dr-router-id"`
	Backup         RouterID        `json:"bdr-router-id"`
	DeadTimer      *float64        `json:"dead-timer,omitzero"`
	Suppressed     bool            `json:"hellos-suppressed,omitzero"`
	Requests       int             `json:"requests"`
	Unacknowledged int             `json:"unacknowledged"`
	Hostname       string          `json:"hostname,omitzero"`
	Helped         bool            `json:"restarting,omitzero"`
	Role           iface.State     `json:"role"`
	Uptime         float64         `json:"uptime"`
	Flaps          int             `json:"flaps"`
	LastFlap       string          `json:"last-flap,omitzero"`
}

// Neighbor returns an object of the list "neighbors".
func (e InstanceEncoder) Neighbor(n NeighborStatus) json.RawMessage {
	object := neighborJSON{
		InstanceKey: e.key, RouterID: n.RouterID, Interface: n.Interface, Addr: n.Addr, State: n.State, AreaID: n.AreaID,
		InterfaceID: n.InterfaceID, Priority: n.Priority, DR: n.DR, Backup: n.Backup, Suppressed: n.HellosSuppressed(),
		Requests: n.Requests, Unacknowledged: n.Unacknowledged, Hostname: e.hostnames()[n.RouterID], Helped: n.Helped, Role: n.Role, Flaps: n.Flaps,
	}
	if !object.Suppressed {
		object.DeadTimer = new(float64(max(n.DeadAt.Sub(e.now), 0).Milliseconds()) / 1000)
	}
	if n.State == neighbor.Full {
		object.Uptime = wholeSeconds(e.now.Sub(n.Since))
	}
	if n.Flaps > 0 {
		object.LastFlap = n.LastFlap.String()
	}
	return jsonout.Plain(nil, object)
}

func wholeSeconds(d time.Duration) float64 { return max(d, 0).Truncate(time.Second).Seconds() }

// SPFRun returns an object of the list "spf-runs".
func (e InstanceEncoder) SPFRun(run SPFRun) json.RawMessage {
	scope := "prefixes"
	if run.Tree {
		scope = "tree"
	}
	return jsonout.Plain(nil, struct {
		InstanceKey
		Time        time.Time `json:"time"`
		Duration    float64   `json:"duration"`
		Scope       string    `json:"scope"`
		Trigger     lsa.Key   `json:"trigger,omitzero"`
		ChangedLSAs int       `json:"changed-lsas"`
	}{e.key, run.Time, run.Duration.Seconds(), scope, run.Trigger, run.ChangedLSAs})
}

// LSA returns an object of the list "lsas": where the LSA is flooded, its bytes as "raw", and its own JSON's fields.
func (e InstanceEncoder) LSA(d lsdb.Domain, l lsa.LSA) json.RawMessage {
	place := jsonout.Plain(nil, struct {
		InstanceKey
		AreaID      *AreaID         `json:"area-id,omitzero"`
		Interface   string          `json:"interface,omitzero"`
		InterfaceID lsa.InterfaceID `json:"interface-id,omitzero"`
		Raw         []byte          `json:"raw"`
	}{e.key, areaOf(d), e.linkNames[d], d.InterfaceID, l.Append(nil)})
	end := len(place) - 1
	object := l.AppendJSON(place[:end])
	object[end] = ',' // in place of the brace that opens the LSA's own object
	return object
}

// areaOf is nil for the AS.
func areaOf(d lsdb.Domain) *AreaID {
	if d.Scope == lsa.ScopeAS {
		return nil
	}
	return &d.AreaID
}

type sessionJSON struct {
	Interface           string         `json:"interface"`
	Addr                netip.Addr     `json:"address"`
	State               bfd.State      `json:"state"`
	RemoteState         bfd.State      `json:"remote-state"`
	Diagnostic          bfd.Diagnostic `json:"diagnostic"`
	RemoteDiagnostic    bfd.Diagnostic `json:"remote-diagnostic"`
	Uptime              float64        `json:"uptime"`
	Discriminator       uint32         `json:"discriminator"`
	RemoteDiscriminator uint32         `json:"remote-discriminator"`
	TxInterval          float64        `json:"tx-interval"`
	RxInterval          float64        `json:"rx-interval"`
	DetectionTime       float64        `json:"detection-time"`
	Sent                uint64         `json:"sent"`
	Received            uint64         `json:"received"`
	Discarded           uint64         `json:"discarded"`
	Failures            uint64         `json:"failures"`
	LastDiscard         string         `json:"last-discard,omitzero"`
	SendError           string         `json:"send-error,omitzero"`
}

// SessionJSON returns an object of the list "bfd" of [Snapshot.WriteJSON]. It names no instance, since those of a link share a session.
func (s Snapshot) SessionJSON(b bfd.Status) json.RawMessage {
	object := sessionJSON{
		Interface: b.Peer.Interface, Addr: b.Peer.Addr, State: b.State, RemoteState: b.RemoteState,
		Diagnostic: b.Diagnostic, RemoteDiagnostic: b.RemoteDiagnostic, Discriminator: b.Discriminator, RemoteDiscriminator: b.RemoteDiscriminator,
		TxInterval: b.TxInterval.Seconds(), RxInterval: b.RxInterval.Seconds(), DetectionTime: b.DetectionTime.Seconds(),
		Sent: b.Sent, Received: b.Received, Discarded: b.Discarded, Failures: b.Failures,
		LastDiscard: errorText(b.LastDiscard), SendError: errorText(b.SendError),
	}
	if b.State == bfd.Up {
		object.Uptime = wholeSeconds(s.Time.Sub(b.Since))
	}
	return jsonout.Plain(nil, object)
}

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}
