package repocheck_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const module = "github.com/ospfv3/ospfv3"

// A package may import only those before it. This is the table of docs/architecture.md.
var layers = []string{
	"/internal/defaults",
	"/internal/enum",
	"/internal/jsonout",
	"/internal/paged",
	"/internal/timer",
	"/internal/mailbox",
	"/internal/netns",
	"/internal/logqueue",
	"/internal/testenv",
	"/internal/netlab",
	"/internal/guest",
	"/lsa",
	"/internal/abr",
	"/internal/hostname",
	"/internal/table",
	"/packet",
	"/internal/fragment",
	"/packet/capture",
	"/packet/layer",
	"/lsdb",
	"/internal/lsaview",
	"/lsdb/replay",
	"/lsdb/flood",
	"/lsdb/origin",
	"/neighbor",
	"/neighbor/bfd",
	"/iface",
	"/spf",
	"/spf/topology",
	"/spf/topology/bgpls",
	"/transport",
	"/transport/ether",
	"/internal/ratelog",
	"/internal/keychain",
	"/internal/ownlsa",
	"/internal/export",
	"/internal/instance",
	"",
	"/fib",
	"/ospftest",
	"/internal/conformance",
	"/internal/interop",
	"/internal/repocheck",
}

// list returns a field of "go list" for each of our packages.
func list(t *testing.T, field string) map[string][]string {
	out, err := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .`+field+` " "}}`, "./...").Output()
	require.NoError(t, err)
	packages := map[string][]string{}
	for line := range strings.Lines(string(out)) {
		words := strings.Fields(line)
		packages[strings.TrimPrefix(words[0], module)] = words[1:]
	}
	require.Greater(t, len(packages), len(layers))
	return packages
}

func TestImportsPointOneWay(t *testing.T) {
	for name, imports := range list(t, "Imports") {
		layer, host := slices.Index(layers, name), strings.HasPrefix(name, "/cmd/") || strings.HasPrefix(name, "/examples/")
		assert.True(t, layer >= 0 || host, "%s has no place in the layout", name)
		for _, path := range imports {
			if imported, ours := strings.CutPrefix(path, module); ours && host {
				assert.False(t, strings.HasPrefix(imported, "/internal/"), "%s imports %s, but a host uses exported names only", name, path)
			} else if ours {
				assert.Contains(t, layers[:max(layer, 0)], imported, "imported by %q", name)
			}
		}
	}
}

func TestImportersLinkOnlyWhatTheyNeed(t *testing.T) {
	sockets := []string{"golang.org/x/", "github.com/mdlayher/"}
	dependencies := list(t, "Deps")
	for name, allowed := range map[string][]string{
		"/lsa": nil, "/packet": nil, "/lsdb": nil, "/lsdb/replay": nil, "/lsdb/flood": nil, "/lsdb/origin": nil, "/neighbor": nil, "/iface": nil, "/spf": nil,
		"/spf/topology": nil, "/spf/topology/bgpls": nil, "/packet/capture": nil, "/neighbor/bfd": sockets, "/transport": sockets, "": sockets, "/fib": sockets,
	} {
		for _, path := range dependencies[name] {
			host, _, _ := strings.Cut(path, "/")
			ok := slices.ContainsFunc(append(allowed, module), func(start string) bool { return strings.HasPrefix(path, start) })
			assert.True(t, ok || !strings.Contains(host, "."), "%q links %s", name, path)
		}
	}
}
