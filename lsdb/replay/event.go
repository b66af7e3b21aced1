package replay

import (
	"fmt"
	"net/netip"
	"time"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/lsdb"
	"github.com/ospfv3/ospfv3/packet"
)

// A Kind says what a [Change] is. More kinds may be added.
type Kind string

// The changes of the network.
const (
	Start         Kind = "start"          // the first packet of an instance, and the LSDB that was first learned
	RouterDown    Kind = "router-down"    // its neighbors withdrew their links to it, and it fell silent
	RouterUp      Kind = "router-up"      // it is new, or back
	RouterRestart Kind = "router-restart" // it sent a Grace-LSA, or lost all its adjacencies for a few seconds
	RouterChange  Kind = "router-change"  // it became or ceased to be an ABR, an ASBR or a transit router
	LinkDown      Kind = "link-down"      // an adjacency, or an attachment to a transit network
	LinkUp        Kind = "link-up"
	CostChange    Kind = "cost-change"
	Election      Kind = "election" // RouterID is the new DR, and NeighborID the old
	PrefixAdded   Kind = "prefix-added"
	PrefixRemoved Kind = "prefix-removed"
	PrefixChanged Kind = "prefix-changed"
	NeighborLost  Kind = "neighbor-lost" // Hellos show it, and no LSA in the capture does
	NeighborBack  Kind = "neighbor-back"
)

// The symptoms of trouble, and the flaws of the capture itself.
const (
	Flapping            Kind = "flapping"
	DuplicateRouterID   Kind = "duplicate-router-id"
	RetransmissionStorm Kind = "retransmission-storm"
	StuckExchange       Kind = "stuck-exchange"
	ClockStep           Kind = "clock-step"
	CaptureGap          Kind = "capture-gap"
	MergedCapture       Kind = "merged-capture"
)

// A Change is one thing that happened. The fields that its kind does not have are zero.
type Change struct {
	Time time.Time `json:"time"` // when the capture shows it, which for a silent failure is a dead interval late
	Kind Kind      `json:"kind"`

	AreaID      lsa.AreaID      `json:"area-id,omitzero"`
	RouterID    lsa.RouterID    `json:"router-id,omitzero"`
	Hostname    string          `json:"hostname,omitzero"` // as it came from the wire
	InterfaceID lsa.InterfaceID `json:"interface-id,omitzero"`
	// The neighbor is at the far end of a link, or of a transit network that has only these two routers.
	NeighborID          lsa.RouterID    `json:"neighbor-id,omitzero"`
	NeighborHostname    string          `json:"neighbor-hostname,omitzero"`
	NeighborInterfaceID lsa.InterfaceID `json:"neighbor-interface-id,omitzero"`
	DR                  lsa.RouterID    `json:"dr-router-id,omitzero"` // of a transit network

	Prefix    netip.Prefix `json:"prefix,omitzero"`
	OldMetric uint32       `json:"old-metric,omitzero"`
	Metric    uint32       `json:"metric,omitzero"`
	Detail    string       `json:"detail,omitzero"` // for people; it can quote the capture's name of a link
}

// An Event is a cause, and the changes that followed from it.
type Event struct {
	Change
	InstanceID packet.InstanceID `json:"instance-id"`
	End        time.Time         `json:"end"`                 // of its last effect
	DownSince  time.Time         `json:"down-since,omitzero"` // for what is back

	CutOff      []lsa.RouterID `json:"cut-off,omitempty"` // other routers that are no longer connected with the rest
	Reconnected []lsa.RouterID `json:"reconnected,omitempty"`
	Uncertain   string         `json:"uncertain,omitzero"` // what the capture cannot tell, for people
	Effects     []Change       `json:"effects,omitempty"`  // none are listed for [Start]

	// Before and After are the LSDB just before Time and just after End. They are nil for an event that changed no LSA.
	// topology.MovedRoutes gives the routes of a router that differ between them. Events that overlap in time share those.
	Before *lsdb.Snapshot `json:"-"`
	After  *lsdb.Snapshot `json:"-"`
}

// String describes the change without its time.
func (c Change) String() string {
	text := c.summary()
	if c.Detail != "" && text != "" {
		text += ": "
	}
	return text + c.Detail
}

func (c Change) summary() string {
	router, neighbor := routerName(c.RouterID, c.Hostname), routerName(c.NeighborID, c.NeighborHostname)
	link := c.link()
	switch c.Kind {
	case RouterDown:
		return "router " + router + " is down"
	case RouterUp:
		return "router " + router + " is up"
	case RouterRestart:
		return "router " + router + " restarted"
	case RouterChange:
		return "router " + router + " changed its role"
	case LinkDown:
		return link + " is down"
	case LinkUp:
		return link + " is up"
	case Flapping:
		return link + " is flapping"
	case CostChange:
		return fmt.Sprintf("%s costs %d, was %d", link, c.Metric, c.OldMetric)
	case Election:
		return fmt.Sprintf("%s is DR in place of %s", router, neighbor)
	case PrefixAdded:
		return fmt.Sprintf("%s advertises %v at metric %d", router, c.Prefix, c.Metric)
	case PrefixRemoved:
		return fmt.Sprintf("%s withdraws %v", router, c.Prefix)
	case PrefixChanged:
		return fmt.Sprintf("%s advertises %v at metric %d, was %d", router, c.Prefix, c.Metric, c.OldMetric)
	case NeighborLost:
		return fmt.Sprintf("%s no longer hears %s", router, neighbor)
	case NeighborBack:
		return fmt.Sprintf("%s hears %s again", router, neighbor)
	case DuplicateRouterID:
		return fmt.Sprintf("two routers have the Router ID %v", c.RouterID)
	case RetransmissionStorm:
		return router + " keeps retransmitting LSAs"
	case StuckExchange:
		return "the database exchange of " + router + " is stuck"
	}
	return ""
}

func (c Change) link() string {
	router := routerName(c.RouterID, c.Hostname)
	if c.NeighborID == 0 {
		return fmt.Sprintf("link of %s to the network of DR %v", router, c.DR)
	}
	return fmt.Sprintf("link %s - %s", router, routerName(c.NeighborID, c.NeighborHostname))
}

func routerName(id lsa.RouterID, hostname string) string {
	if hostname == "" {
		return id.String()
	}
	return fmt.Sprintf("%v (%s)", id, hostname)
}
