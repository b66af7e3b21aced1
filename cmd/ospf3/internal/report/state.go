package report

import (
	"io"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/yang"
)

var stateTopic = Topic{
	Name:     "state",
	Aliases:  []string{"states"},
	Summary:  "Print all state as JSON in the YANG model of RFC 9129",
	Examples: []string{"--yang"},
	options:  []option{switchOption("yang", "use the model of RFC 9129, which is the only one", func(*Query) *bool { return new(bool) })},
	text:     stateJSON,
	json:     stateJSON,
}

func stateJSON(w io.Writer, s State) error {
	return yang.Write(w, s.Snapshot, s.Settings.Router, s.Started)
}
