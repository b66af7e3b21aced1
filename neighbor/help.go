package neighbor

// MayHelp reports whether the neighbor's restart can be graceful: it is Full and knows of every change (RFC 3623 §3.1).
func (n *Neighbor) MayHelp() bool { return n.helped || n.state == Full && !n.adjacency.LacksChange() }

// SetHelped begins or ends our help with its restart. Meanwhile neither its silence nor its Hellos take it below 2-Way
// or out of its role on the link, and it counts as [Neighbor.Adjacent] (RFC 3623 §3).
func (n *Neighbor) SetHelped(helped bool) { n.helped = helped }

// Helped reports whether we help it restart.
func (n *Neighbor) Helped() bool { return n.helped }

// Adjacent reports whether our LSAs are to name it: it is Full, or we help it restart.
func (n *Neighbor) Adjacent() bool { return n.state == Full || n.helped }
