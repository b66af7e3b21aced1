package spf

import "github.com/ospfv3/ospfv3/lsa"

// DistanceToRoot is the cost from a router of the backbone to the root, by the reverse tree that backups use.
func (c *Calculator) DistanceToRoot(from lsa.RouterID) uint32 {
	root, _ := c.graph.vertices.Find(routerVertex(backbone, c.root))
	v, _ := c.graph.vertices.Find(routerVertex(backbone, from))
	return shortestDistances(&c.graph, root, reverse, nil).paths[v].distance
}
