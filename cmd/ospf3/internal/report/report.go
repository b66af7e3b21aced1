// Package report formats the topics of "ospf3 show". Each topic has a file of its own, and a line in [Topics].
package report

import (
	"context"
	"io"
	"time"

	"github.com/ospfv3/ospfv3"
	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/control"
)

// A State is what a router knows at the moment of a request.
type State struct {
	ospfv3.Snapshot
	Started time.Time
	Config  ospfv3.Config // the one in force
}

// A Topic is one subcommand of show.
type Topic struct {
	Name    string
	Aliases []string // the singular or the plural, and other spellings
	Summary string   // for the help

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
		countersTopic,
	}
}

// Handlers returns a control request for each topic, under the topic's name.
func Handlers(current func() State) control.Handlers {
	handlers := control.Handlers{}
	for _, topic := range Topics() {
		handlers[topic.Name] = func(_ context.Context, r control.Request, w io.Writer) error {
			if r.JSON {
				return topic.json(w, current())
			}
			return topic.text(w, current())
		}
	}
	return handlers
}
