package report

import (
	"fmt"

	"github.com/ospfv3/ospfv3"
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

// MultiAreaLinks holds the names of the links on which an instance has an interface in more than one area (RFC 5340
// §2.4). Only name and area together identify such an interface.
type MultiAreaLinks map[string]bool

// FindMultiAreaLinks returns those of an instance.
func FindMultiAreaLinks(in ospfv3.InstanceSnapshot) MultiAreaLinks {
	seen, links := map[string]bool{}, MultiAreaLinks{}
	for _, i := range in.Interfaces {
		if seen[i.Name] {
			links[i.Name] = true
		}
		seen[i.Name] = true
	}
	return links
}

func (m MultiAreaLinks) label(name string, area lsa.AreaID) string {
	if m[name] {
		return fmt.Sprintf("%s (area %v)", name, area)
	}
	return name
}
