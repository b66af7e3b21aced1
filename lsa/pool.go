package lsa

import (
	"bytes"
	"sync"
)

// maxPooled bounds the LSAs that a pool remembers.
const maxPooled = 1 << 20

// A Pool lets the databases of many routers in one process share the bytes of an LSA. It remembers the last instance of
// each. The zero value is ready, and it is safe for concurrent use.
type Pool struct {
	mu   sync.RWMutex
	last map[[12]byte][]byte // by the start of the header, without the age
}

// Clone is [LSA.Clone], but the result shares its memory with the last one of the same name if their bytes are equal. A nil
// pool shares nothing.
func (p *Pool) Clone(l LSA) LSA {
	if p == nil || l.IsZero() {
		return l.Clone()
	}
	name := [12]byte(l.wire)
	name[0], name[1] = 0, 0
	p.mu.RLock()
	last := p.last[name]
	p.mu.RUnlock()
	if last != nil && bytes.Equal(last[2:], l.wire[2:]) {
		l.wire = last
		return l
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.last == nil || len(p.last) == maxPooled {
		p.last = map[[12]byte][]byte{}
	}
	l = l.Clone()
	p.last[name] = l.wire
	return l
}

// Clear forgets all LSAs, so that the pool keeps alive none that the databases have dropped.
func (p *Pool) Clear() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.last = nil
}
