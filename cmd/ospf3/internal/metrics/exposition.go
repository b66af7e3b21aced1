package metrics

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// An exposition is text in the format of Prometheus, version 0.0.4.
type exposition struct {
	bytes.Buffer
	family string
}

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func label(name string, value any) string {
	return name + `="` + labelEscapes.Replace(strings.ToValidUTF8(fmt.Sprint(value), "\ufffd")) + `"`
}

func (e *exposition) begin(name, kind, help string) {
	e.family = "ospf3_" + name
	fmt.Fprintf(e, "# HELP %s %s\n# TYPE %[1]s %[3]s\n", e.family, help, kind)
}

func (e *exposition) sample(value any, labels ...string) {
	e.WriteString(e.family)
	if len(labels) > 0 {
		e.WriteString("{" + strings.Join(labels, ",") + "}")
	}
	fmt.Fprintf(e, " %v\n", value)
}

func counterBy[K comparable](e *exposition, name, help, by string, counts map[K]uint64) {
	e.begin(name, "counter", help)
	byLabel := map[string]uint64{}
	for key, count := range counts {
		byLabel[label(by, key)] = count
	}
	for _, each := range slices.Sorted(maps.Keys(byLabel)) {
		e.sample(byLabel[each], each)
	}
}
