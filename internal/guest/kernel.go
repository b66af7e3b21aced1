package guest

import (
	_ "embed"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
)

//go:embed init.sh
var initScript []byte

// A kernel is a Debian package that .ci/guest-kernel has unpacked.
type kernel struct{ dir, release string }

func findKernel(t *testing.T) kernel {
	t.Helper()
	cache, err := os.UserCacheDir()
	dir := filepath.Join(cache, "ospfv3", "guest-kernel")
	releases, _ := os.ReadDir(filepath.Join(dir, "lib", "modules"))
	if err != nil || len(releases) == 0 {
		testenv.Unavailable(t, "the guest has no kernel: .ci/guest-kernel fetches one")
	}
	return kernel{dir, releases[0].Name()}
}

func (k kernel) image() string { return filepath.Join(k.dir, "boot", "vmlinuz-"+k.release) }

// initramfs packs init.sh with BusyBox and the modules that reach the machine's files, and returns the archive's path.
func (k kernel) initramfs(t *testing.T) string {
	busybox := testenv.Program(t, "busybox")
	needed, err := exec.Command(testenv.Program(t, "modprobe"), "--dirname", k.dir, "--set-version", k.release,
		"--show-depends", "--all", "virtio_pci", "9pnet_virtio", "9p").Output()
	require.NoError(t, err)
	root := t.TempDir()
	names := ""
	add := func(name string, contents []byte) {
		require.NoError(t, os.WriteFile(filepath.Join(root, name), contents, 0o755))
		names += name + "\n"
	}
	addFile := func(path string) {
		contents, err := os.ReadFile(path)
		require.NoError(t, err)
		add(filepath.Base(path), contents)
	}
	modules := ""
	for line := range strings.Lines(string(needed)) {
		path, loadable := strings.CutPrefix(strings.TrimSpace(line), "insmod ")
		if name := filepath.Base(path); loadable && !strings.Contains(modules+" ", " "+name+" ") {
			addFile(path)
			modules += " " + name
		}
	}
	addFile(busybox)
	add("init", initScript)
	add("settings", []byte("kernel="+quote(k.dir)+"\nmodules="+quote(modules)+"\n"))

	pack := exec.Command(busybox, "cpio", "-o", "-H", "newc")
	pack.Dir = root
	pack.Stdin = strings.NewReader(names)
	archive, err := pack.Output()
	require.NoError(t, err)
	path := filepath.Join(root, "archive")
	require.NoError(t, os.WriteFile(path, archive, 0o644))
	return path
}
