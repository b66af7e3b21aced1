package netlab

import (
	"path/filepath"

	"github.com/stretchr/testify/assert"

	"github.com/ospfv3/ospfv3/internal/testenv"
)

// StartFRRDaemon starts one of FRR's daemons. Its sockets are in the namespace's directory, which must belong to the user frr.
func (n *Namespace) StartFRRDaemon(name, config string) *Process {
	n.t.Helper()
	// FRR keeps state in these directories whatever its flags say. The mounts are private to the process.
	return n.Start("sh", "-c", `for d in /var/run/frr /var/lib/frr /var/tmp; do mkdir -p $d && mount --bind "$0" $d || exit; done; exec "$@"`,
		n.Dir, testenv.Program(n.t, "/usr/lib/frr/"+name), "-f", n.File(name+".conf", config), "-P", "0", "--log", "stdout")
}

// StartFRR starts zebra and then ospf6d, which it returns.
func (n *Namespace) StartFRR(config string) *Process {
	n.t.Helper()
	testenv.Program(n.t, "/usr/lib/frr/ospf6d") // without FRR there is no such user
	n.Run("chown", "frr:frr", n.Dir)
	n.StartFRRDaemon("zebra", "")
	Eventually(n.t, func(c *assert.CollectT) { assert.FileExists(c, filepath.Join(n.Dir, "zebra.vty")) })
	return n.StartFRRDaemon("ospf6d", config)
}
