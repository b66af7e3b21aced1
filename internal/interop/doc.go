// Package interop holds the tests against real FRR and BIRD. They need Linux, root and Debian's frr, bird2, iproute2,
// iputils-ping, nftables and tshark, and skip without them.
package interop
