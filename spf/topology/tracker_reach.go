package topology

// This file keeps track of the vertices that a [Tracker]'s observer can reach, one edge at a time.

func (e *trackedEdge) sideOf(v *trackedVertex) int {
	if e.ends[0] == v {
		return 0
	}
	return 1
}

func (e *trackedEdge) otherEnd(v *trackedVertex) *trackedVertex { return e.ends[1-e.sideOf(v)] }

func (u *trackerUpdate) connect(e *trackedEdge) {
	for side, v := range e.ends {
		e.index[side] = len(v.edges)
		v.edges = append(v.edges, e)
		u.touched[v] = true
	}
	if e.ends[0].reached != e.ends[1].reached {
		u.spread(e.ends[0], true)
		u.spread(e.ends[1], true)
	}
}

func (u *trackerUpdate) disconnect(e *trackedEdge) {
	for side, v := range e.ends {
		last := len(v.edges) - 1
		moved := v.edges[last]
		moved.index[moved.sideOf(v)] = e.index[side]
		v.edges[e.index[side]] = moved
		v.edges[last] = nil
		v.edges = v.edges[:last]
		u.touched[v] = true
	}
	if !e.ends[0].reached || u.observer == 0 {
		return
	}
	if lost := u.cutOff(e.ends); lost != nil {
		u.spread(lost, false)
	}
}

// spread marks a vertex as reached or not, and through it all that are marked otherwise.
func (u *trackerUpdate) spread(from *trackedVertex, reached bool) {
	for stack := []*trackedVertex{from}; len(stack) > 0; {
		v := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		if v.reached == reached {
			continue
		}
		v.reached = reached
		u.touched[v] = true
		for _, e := range v.edges {
			stack = append(stack, e.otherEnd(v))
		}
	}
}

// cutOff returns the end of a removed edge that is no longer connected with the observer, or nil if both are. It searches
// from both ends in turn, and so visits no more than the way around the edge, or twice the smaller of two parts.
func (k *Tracker) cutOff(ends [2]*trackedVertex) *trackedVertex {
	var queues [2][]*trackedVertex
	var marks [2]uint64
	var hasRoot [2]bool
	for side, v := range ends {
		k.searches++
		marks[side] = k.searches
		v.mark = marks[side]
		queues[side] = []*trackedVertex{v}
	}
	for side := 0; ; side = 1 - side {
		if len(queues[side]) == 0 && hasRoot[side] {
			return ends[1-side]
		}
		if len(queues[side]) == 0 {
			return ends[side]
		}
		v := queues[side][0]
		queues[side] = queues[side][1:]
		hasRoot[side] = hasRoot[side] || k.isRoot(v.vertexName)
		for _, e := range v.edges {
			switch next := e.otherEnd(v); next.mark {
			case marks[1-side]:
				return nil
			case marks[side]:
			default:
				next.mark = marks[side]
				queues[side] = append(queues[side], next)
			}
		}
	}
}
