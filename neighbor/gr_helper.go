package neighbor

// MayHelp reports whether we can be the neighbor's graceful restart helper: it is Full and has acknowledged every
// change (RFC 3623 §3.1).
func (n *Neighbor) MayHelp() bool { return n.helped || n.state == Full && !n.adjacency.LacksChange() }

// SetHelped enters or leaves helper mode for the neighbor. In helper mode neither the inactivity timer nor its Hellos
// take it below 2-Way or change whether it is DR or BDR, and it counts as [Neighbor.Adjacent] (RFC 3623 §3).
func (n *Neighbor) SetHelped(helped bool) { n.helped = helped }

// Helped reports whether we are in helper mode for the neighbor's graceful restart.
func (n *Neighbor) Helped() bool { return n.helped }

// Adjacent reports whether our LSAs list the neighbor as fully adjacent: it is Full, or we are its helper.
func (n *Neighbor) Adjacent() bool { return n.state == Full || n.helped }
