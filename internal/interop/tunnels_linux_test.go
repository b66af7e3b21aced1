package interop

import (
	"bytes"
	"crypto/ecdh"
	"encoding/base64"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
)

func (r *router) outer() string { return fmt.Sprint("198.51.100.", r.number) }

// underlay puts routers on an IPv4 LAN that OSPF does not use.
func underlay(t *testing.T, routers ...*router) {
	hub := netlab.New(t)
	hub.IP("link add name hub up type bridge")
	for _, r := range routers {
		name := fmt.Sprint("port", r.number)
		hub.Connect(name, r.Namespace, "wan")
		hub.IP("link set dev " + name + " master hub")
		r.Address("wan", r.outer()+"/24")
	}
}

func (r *router) wireGuardKeys() (private, public string) {
	key, err := ecdh.X25519().NewPrivateKey(bytes.Repeat([]byte{byte(r.number)}, 32))
	require.NoError(r.t, err)
	return base64.StdEncoding.EncodeToString(key.Bytes()), base64.StdEncoding.EncodeToString(key.PublicKey().Bytes())
}

// addWireGuard takes the allowed IPs of each peer. WireGuard makes no link-local address.
func (r *router) addWireGuard(name string, allowed map[*router]string) {
	private, _ := r.wireGuardKeys()
	argv := []string{"wg", "set", name, "listen-port", "51820", "private-key", r.File("key", private)}
	for peer, prefixes := range allowed {
		_, public := peer.wireGuardKeys()
		argv = append(argv, "peer", public, "endpoint", peer.outer()+":51820", "allowed-ips", prefixes)
	}
	r.IP("link add name "+name+" up type wireguard", "address add "+linkLocal(r.number)+"/64 dev "+name)
	r.Run(argv...)
}

// BIRD is on either side of us: behind WireGuard, and behind GRE with the link-local addresses that the kernel makes.
func testPointToPointTunnels(t *testing.T) {
	left, ours, right := newRouter(t, bird, 1), newRouter(t, us, 2), newRouter(t, bird, 3)
	underlay(t, left, ours, right)
	for near, far := range map[*router]*router{left: ours, ours: left} {
		near.addWireGuard("left", map[*router]string{far: "::/0"})
		near.add(port{name: "left"})
	}
	for near, far := range map[*router]*router{right: ours, ours: right} {
		near.IP(fmt.Sprintf("link add name right up type gre local %s remote %s ttl 64", near.outer(), far.outer()))
		near.add(port{name: "right"})
	}
	start(left, ours, right)
	netlab.Eventually(t, func(c *assert.CollectT) {
		left.ping(c, right)
		agree(c, ours, "left", left)
		agree(c, ours, "right", right)
	})
}

// WireGuard picks the peer by the packet's destination, so a hub must be told what is behind each spoke.
func (r *router) addWireGuardCloud(peers []*router) {
	allowed := map[*router]string{}
	for _, peer := range peers {
		allowed[peer] = linkLocal(peer.number) + "/128," + peer.prefix()
	}
	if len(peers) == 1 {
		allowed[peers[0]] = "::/0"
	}
	r.addWireGuard("cloud", allowed)
}

// GRE without a remote end takes the outer address from the next hop's neighbor entry.
func (r *router) addGRECloud(peers []*router) {
	lines := []string{
		"link add name cloud type gre key 1 ttl 64 local " + r.outer(), "link set dev cloud addrgenmode none",
		"address add " + linkLocal(r.number) + "/64 dev cloud", "link set dev cloud up",
	}
	for _, peer := range peers {
		lines = append(lines, fmt.Sprintf("neighbor add %s lladdr %s dev cloud", linkLocal(peer.number), peer.outer()))
	}
	r.IP(lines...)
}

// We are the hub, with BIRD as one spoke. Then BIRD takes over as the hub, and we remain the other spoke.
func testHubAndSpokes(t *testing.T, addCloud func(r *router, peers []*router)) {
	hub, theirs, ours := newRouter(t, us, 1), newRouter(t, bird, 2), newRouter(t, us, 3)
	underlay(t, hub, theirs, ours)
	addCloud(hub, []*router{theirs, ours})
	hub.add(port{name: "cloud", unicast: "point-to-multipoint", far: []int{2, 3}})
	for spoke, linkType := range map[*router]string{theirs: "ptmp", ours: "point-to-multipoint"} {
		addCloud(spoke, []*router{hub})
		spoke.add(port{name: "cloud", unicast: linkType, far: []int{1}})
	}
	start(hub, theirs, ours)
	netlab.Eventually(t, func(c *assert.CollectT) {
		ours.ping(c, theirs)
		agree(c, hub, "cloud", theirs)
	})

	hub.kill()
	hub.kind, hub.ports[1].unicast = bird, "ptmp"
	start(hub)
	netlab.Eventually(t, func(c *assert.CollectT) {
		agree(c, ours, "cloud", hub)
		require.Equal(c, []string{theirs.id(), ours.id()}, hub.full(c))
		ours.ping(c, theirs)
	})
}
