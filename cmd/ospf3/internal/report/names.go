package report

import (
	"fmt"

	"github.com/ospfv3/ospfv3/cmd/ospf3/internal/output"
	"github.com/ospfv3/ospfv3/lsa"
)

type hostnames map[lsa.RouterID]string

func (h hostnames) label(id lsa.RouterID) string {
	if name := h[id]; name != "" {
		return fmt.Sprintf("%v (%s)", id, name)
	}
	return output.OrDash(id)
}
