// Package guest runs a test on Debian's own kernel under emulation, for what the machine's kernel may lack: IPsec, VRFs,
// tunnels, SRv6 and MPLS. It needs neither root nor KVM, and the guest has no network beyond its own.
//
// The guest sees the machine's files, read-only, and so its programs. In it the test is root, package netlab works, and
// the kernel loads modules as they are asked for; tun and mpls_router need a call of modprobe. Starting a program is
// slow, so a test should start few, and share one boot among its subtests.
package guest

import (
	"context"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
)

const (
	insideVariable = "OSPFV3_IN_GUEST"
	timeLimit      = 8 * time.Minute
	// Without random addresses the emulator translates a program once, and not at each start. The rest spares it work too.
	commandLine = "console=ttyS0 quiet panic=-1 norandmaps mitigations=off init_on_alloc=0 transparent_hugepage=never cryptomgr.notests"
)

// Inside reports whether this process runs in a guest.
func Inside() bool { return os.Getenv(insideVariable) != "" }

// Run boots a guest and runs the calling test there, with the further environment variables given as NAME=VALUE. It
// reports the guest's result as its own. A top-level test uses it so:
//
//	if !guest.Inside() {
//		guest.Run(t)
//		return
//	}
func Run(t *testing.T, environment ...string) {
	t.Helper()
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("the guest runs the programs of linux/amd64")
	}
	if testing.Short() {
		t.Skip("emulation is slow")
	}
	qemu := testenv.Program(t, "qemu-system-x86_64")
	k := findKernel(t)
	shared := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(shared, "test"), []byte(testScript(t, environment)), 0o644))

	ctx, cancel := context.WithTimeout(t.Context(), timeLimit)
	defer cancel()
	console, err := exec.CommandContext(ctx, qemu, "-nodefaults", "-no-reboot", "-display", "none", "-serial", "stdio", "-nic", "none",
		"-accel", "tcg", "-smp", "2", "-m", "1024", "-kernel", k.image(), "-initrd", k.initramfs(t),
		"-append", commandLine,
		"-virtfs", "local,mount_tag=machine,security_model=none,readonly=on,multidevs=remap,path=/",
		"-virtfs", "local,mount_tag=shared,security_model=none,path="+strings.ReplaceAll(shared, ",", ",,")).CombinedOutput()
	output, _ := os.ReadFile(filepath.Join(shared, "output"))
	t.Logf("on Linux %s:\n%s", k.release, output)
	require.NoError(t, err, "%s", console)
	require.FileExists(t, filepath.Join(shared, "passed"), "%s", console)
	require.Contains(t, string(output), "--- PASS: "+t.Name()+" (")
}

// testScript starts this test binary again, for this test and the subtests that -run has chosen. Nothing may skip there.
func testScript(t *testing.T, environment []string) string {
	binary, err := os.Executable()
	require.NoError(t, err)
	dir, err := os.Getwd()
	require.NoError(t, err)
	_, subtests, _ := strings.Cut(flag.Lookup("test.run").Value.String(), "/")
	words := append([]string{"env", insideVariable + "=1", "OSPFV3_REQUIRE_LAB=1"}, environment...)
	words = append(words, binary, "-test.v", "-test.run=^"+t.Name()+"$/"+subtests)
	for i, word := range words {
		words[i] = quote(word)
	}
	return fmt.Sprintf("cd %s && %s\n", quote(dir), strings.Join(words, " "))
}

func quote(word string) string { return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'" }
