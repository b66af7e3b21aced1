package lsa

import "fmt"

// Network is the body of a Network-LSA (RFC 5340 A.4.4).
type Network struct {
	Options Options    `json:"options"`
	Routers []RouterID `json:"attached-routers,omitempty"`
}

// Type returns [TypeNetwork].
func (*Network) Type() Type { return TypeNetwork }

func (n *Network) String() string {
	return fmt.Sprintf("options %v routers %s", n.Options, join(n.Routers))
}

func (n *Network) appendTo(wire []byte) ([]byte, error) {
	wire, err := append24(wire, 0, "options", n.Options)
	if err != nil {
		return nil, err
	}
	for _, id := range n.Routers {
		wire = be.AppendUint32(wire, uint32(id))
	}
	return wire, nil
}

func (n *Network) decode(wire []byte) error {
	if len(wire) < HeaderLen+4 {
		return truncated("options", wire, HeaderLen, 4)
	}
	n.Options = Options(uint24(wire[HeaderLen:]))
	n.Routers = n.Routers[:0]
	for offset := HeaderLen + 4; offset < len(wire); offset += 4 {
		if len(wire)-offset < 4 {
			return truncated("attached router", wire, offset, 4)
		}
		n.Routers = append(n.Routers, RouterID(be.Uint32(wire[offset:])))
	}
	return nil
}
