package fib

// Stall keeps the Kernel from reading more than one notification, and from repairing, until the result is called.
func (k *Kernel) Stall() (resume func()) {
	k.mu.Lock()
	return k.mu.Unlock
}

// LastRequests returns how many netlink requests the last batch of changes took.
func (k *Kernel) LastRequests() int {
	k.mu.Lock()
	defer k.mu.Unlock()
	return len(k.requests)
}
