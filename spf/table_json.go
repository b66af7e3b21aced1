package spf

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/ospfv3/ospfv3/internal/jsonout"
	"github.com/ospfv3/ospfv3/internal/table"
)

var tableEnvelope = jsonout.Envelope{Kind: "routing-table", Version: 1}

type tableJSON struct {
	jsonout.Envelope
	Routes []Route `json:"routes"`
}

// MarshalJSON writes {"kind": "routing-table", "version": 1, "routes": [...]}, with the routes of [Table.All].
func (t *Table) MarshalJSON() ([]byte, error) {
	routes := slices.AppendSeq(make([]Route, 0, t.Len()), t.All())
	for i := range routes {
		if routes[i].NextHops == nil {
			routes[i].NextHops = []NextHop{}
		}
	}
	return json.Marshal(tableJSON{tableEnvelope, routes})
}

// UnmarshalJSON reads what [Table.MarshalJSON] writes. The table must not be in use yet.
func (t *Table) UnmarshalJSON(text []byte) error {
	if string(text) == "null" {
		return nil
	}
	var document tableJSON
	if err := tableEnvelope.Decode(text, &document); err != nil {
		return fmt.Errorf("not a routing table: %w", err)
	}
	var destinations table.Table[table.Prefix, destination]
	for i, route := range document.Routes {
		d, err := destinationOf(route)
		if err != nil {
			return fmt.Errorf("not a routing table: routes[%d]: %w", i, err)
		}
		if _, added := destinations.Insert(d); !added {
			return fmt.Errorf("not a routing table: routes[%d]: %v has a route already", i, route.Prefix)
		}
	}
	*t = Table{destinations: destinations.Snapshot(), count: len(document.Routes)}
	return nil
}

// destinationOf is the reverse of destination.route.
func destinationOf(r Route) (destination, error) {
	best := routeEntry{
		metric: r.Metric, type2Metric: r.Type2Metric, tag: r.Tag, area: r.AreaID, advRouter: r.AdvRouter,
		routeType: r.Type, options: r.Options, attached: r.Attached, local: r.Local,
	}
	if len(r.NextHops) > 0 {
		best.hops = (&hopSet{hops: r.NextHops}).withBackups(r.Backups)
	}
	switch {
	case !r.Prefix.IsValid() || r.Prefix != r.Prefix.Masked():
		return destination{}, errors.New("its prefix is missing, or has host bits")
	case !best.exists():
		return destination{}, errors.New("its type is missing")
	case best.discards() != r.Discard, best.hops == nil && len(r.Backups) > 0:
		return destination{}, errors.New("its next hops do not go with its type, its backups or its discard flag")
	}
	return destination{best: best, prefix: table.PackPrefix(r.Prefix)}, nil
}
