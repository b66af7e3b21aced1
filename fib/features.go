package fib

// A feature is something that not every kernel has.
type feature uint8

const (
	mplsFeature feature = iota
	srv6Feature
	groupsFeature
	featureCount
)

type features struct {
	probed, supported, warned [featureCount]bool
}

// supports asks the kernel once, which loads its module.
func (k *Kernel) supports(f feature) bool {
	known := &k.features
	if !known.probed[f] {
		known.probed[f] = true
		known.supported[f] = k.conn.supports(f)
	}
	return known.supported[f]
}

// require is supports with a warning, the first time that the answer is no.
func (k *Kernel) require(f feature) bool {
	supported := k.supports(f)
	if !supported && !k.features.warned[f] {
		k.features.warned[f] = true
		k.config.Logger.Warn([...]string{
			mplsFeature:   "the kernel has no MPLS, so routes go without labels and labeled packets are dropped: install mpls_router and mpls_iptunnel, or turn SR-MPLS off",
			srv6Feature:   "the kernel has no SRv6, so packets for our SIDs are dropped: use one with CONFIG_IPV6_SEG6_LWTUNNEL, or remove the locators",
			groupsFeature: "the kernel has no resilient next-hop groups, so routes go without backups: use Linux 5.13 or later, or turn fast reroute off",
		}[f])
	}
	return supported
}
