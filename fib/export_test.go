package fib

// Stall keeps the Kernel from reading more than one notification, and from repairing, until the result is called.
func (k *Kernel) Stall() (resume func()) {
	k.mu.Lock()
	return k.mu.Unlock
}
