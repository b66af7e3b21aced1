// Package report formats the topics of "ospf3 show". Each topic has a file of its own, and a line in [Topics].
package report

import (
	"context"
	"encoding/json"
	"io"
	"iter"
	"log/slog"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/config"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/spf/topology"
)

// A State is what a router knows at the moment of a request.
type State struct {
	ospfv3.Snapshot
	Started  time.Time
	Settings config.Settings // those in force
	Topology func(ospfv3.InstanceKey) (*topology.Topology, error)

	Drained          bool // by the command, and not by the configuration
	LogLevel         slog.Level
	FailedReloads    uint64
	LastReloadFailed bool

	query Query
}

// A Topic is one subcommand of show.
type Topic struct {
	Name     string
	Aliases  []string // the singular or the plural, and other spellings
	Summary  string   // for the help
	Argument string   // for the help; empty if it takes none
	Examples []string // what follows the topic in each, for the help

	options    []option
	text, json func(io.Writer, State) error
}

// Topics returns all topics.
func Topics() []Topic {
	return []Topic{
		statusTopic,
		neighborsTopic,
		interfacesTopic,
		databaseTopic,
		routesTopic,
		bfdTopic,
		sidsTopic,
		spfTopic,
		countersTopic,
		configTopic,
		stateTopic,
	}
}

// Handlers returns a control request for each topic, under the topic's name.
func Handlers(current func() State) control.Handlers {
	handlers := control.Handlers{}
	for _, topic := range Topics() {
		handlers[topic.Name] = func(_ context.Context, r control.Request, w io.Writer) error {
			q, err := topic.parseQuery(r.Args)
			if err != nil {
				return err
			}
			s := current().withQuery(q)
			if r.JSON {
				return topic.json(w, s)
			}
			return topic.text(w, s)
		}
	}
	return handlers
}

// joined is one JSON object with the fields of two, of which neither is empty.
type joined [2]any

func (j joined) MarshalJSON() ([]byte, error) {
	first, err := json.Marshal(j[0])
	if err != nil {
		return nil, err
	}
	second, err := json.Marshal(j[1])
	if err != nil {
		return nil, err
	}
	return output.JoinFields(first[:len(first)-1], func(b []byte) []byte { return append(b, second...) }), nil
}

// writeArray writes items as a JSON array.
func writeArray[T any](w io.Writer, items iter.Seq[T]) error {
	array := output.NewArray[T](w)
	for item := range items {
		array.Add(item)
	}
	return array.End("")
}

// writeDetail writes items with the fields that they have in JSON, one on each line. See [output.Fields] for reword.
func writeDetail[T any](w io.Writer, items iter.Seq[T], reword func(path, value string) string) error {
	for item := range items {
		object, err := json.Marshal(item)
		if err == nil {
			err = output.Fields(w, object, reword)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
