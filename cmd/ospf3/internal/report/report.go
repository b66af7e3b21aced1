// Package report formats the topics of "ospf3 show". Each topic has a file of its own.
package report

import (
	"io"

	"github.com/ospfv3/ospfv3"
)

// A Topic is one topic of show, for people and for programs.
type Topic struct {
	Text, JSON func(io.Writer, ospfv3.Snapshot) error
}

func Find(topic string) (Topic, bool) {
	r, ok := map[string]Topic{
		"neighbors":  {neighborsText, neighborsJSON},
		"interfaces": {interfacesText, interfacesJSON},
		"database":   {databaseText, DatabaseJSON},
		"routes":     {RoutesText, RoutesJSON},
		"counters":   {countersText, countersJSON},
	}[topic]
	return r, ok
}
