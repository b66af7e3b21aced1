package neighbor

import (
	"cmp"
	"fmt"
	"math"

	"github.com/ospfv3/ospfv3/lsa"
	"github.com/ospfv3/ospfv3/packet"
)

const (
	minIPv6MTU  = 1280
	llsBlockLen = 12 // of a link-local signaling block with the IPv6 MTU TLV
)

// familyMTU is the MTU of the instance's address family.
func (n *Neighbor) familyMTU() int {
	return min(cmp.Or(n.config.IPv4MTU, n.link.Config().MTU), math.MaxUint16)
}

func (n *Neighbor) familyMTUDiffers() bool { return n.familyMTU() != n.link.Config().MTU }

// setMTUFields is RFC 5340 A.3.3 and RFC 5838 §2.7.
func (n *Neighbor) setMTUFields(d *packet.Description) {
	if n.config.Virtual {
		return
	}
	d.MTU = uint16(n.familyMTU())
	if n.familyMTUDiffers() {
		d.Flags |= packet.FlagM6
		d.Options |= lsa.OptionL
		d.IPv6MTU = uint32(n.link.Config().MTU)
	}
}

// ddMTUs are those of a neighbor's DD packet.
type ddMTUs struct{ family, ipv6 int }

func (n *Neighbor) mtusOf(d *packet.Description) ddMTUs {
	if n.config.IPv4MTU == 0 || d.Flags&packet.FlagM6 == 0 {
		return ddMTUs{int(d.MTU), int(d.MTU)}
	}
	return ddMTUs{int(d.MTU), int(min(cmp.Or(d.IPv6MTU, minIPv6MTU), math.MaxUint16))}
}

// checkMTU is RFC 2328 §10.6 and RFC 5838 §2.7.
func (n *Neighbor) checkMTU(theirs ddMTUs) error {
	switch ours := n.link.Config().MTU; {
	case n.config.MTUIgnore || n.config.Virtual:
	case theirs.family > n.familyMTU():
		return fmt.Errorf("%w: MTU %d, ours %d", ErrMTU, theirs.family, n.familyMTU())
	case theirs.ipv6 > ours:
		return fmt.Errorf("%w: IPv6 MTU %d, ours %d", ErrMTU, theirs.ipv6, ours)
	}
	return nil
}

// MTUMismatch reports whether our MTU has fallen below the one in the neighbor's DD packets. Only DD packets carry the
// MTU, so it takes a new exchange to tell the neighbor.
func (n *Neighbor) MTUMismatch() bool { return n.checkMTU(n.exchange.neighborMTUs) != nil }
