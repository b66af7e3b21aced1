package interop

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/netlab"
	"github.com/ospfv3/ospfv3/internal/testenv"
)

// A shell has network, mount and PID namespaces of its own. So the manual's names and default paths are free, and all
// that it starts ends with it.
type shell struct {
	dir    string
	input  io.Writer
	output *bufio.Reader
}

func newShell(t *testing.T) *shell {
	path := filepath.Dir(program(t, "./cmd/ospf3"))
	for _, name := range []string{"bird", "birdc", "ip", "ping"} {
		path += ":" + filepath.Dir(testenv.Program(t, name))
	}
	cmd := exec.Command(testenv.Program(t, "unshare"), "--net", "--mount-proc", "--pid", "--kill-child", testenv.Program(t, "bash"))
	cmd.Dir = t.TempDir()
	cmd.Env = append(os.Environ(), "PATH="+path+":"+os.Getenv("PATH"))
	input, err := cmd.StdinPipe()
	require.NoError(t, err)
	output, err := cmd.StdoutPipe()
	require.NoError(t, err)
	cmd.Stderr = cmd.Stdout
	require.NoError(t, cmd.Start())
	watchdog := time.AfterFunc(5*time.Minute, func() { _ = cmd.Process.Kill() })
	t.Cleanup(func() {
		watchdog.Stop()
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})
	s := &shell{dir: cmd.Dir, input: input, output: bufio.NewReader(output)}
	s.run(t, "mount -t tmpfs none /run && mount -t tmpfs none /var/lib")
	return s
}

// run returns what a command prints. It must succeed.
func (s *shell) run(t require.TestingT, command string) string {
	_, err := fmt.Fprintf(s.input, "%s\nprintf '\\0%%d\\n' $?\n", command)
	require.NoError(t, err)
	printed, err := s.output.ReadString(0)
	require.NoError(t, err)
	status, err := s.output.ReadString('\n')
	require.NoError(t, err)
	require.Equal(t, "0\n", status, "%s: %s", command, printed)
	return strings.TrimSuffix(printed, "\x00")
}

// consoles saves the files that a page shows, and returns its console blocks.
func (s *shell) consoles(t *testing.T, name string) (blocks []string) {
	page, err := os.ReadFile(filepath.Join(testenv.ModuleRoot(t), "docs", name))
	require.NoError(t, err)
	for _, file := range regexp.MustCompile("(?s)`([\\w.]+)`:\n\n```\\w*\n(.*?)```").FindAllSubmatch(page, -1) {
		require.NoError(t, os.WriteFile(filepath.Join(s.dir, string(file[1])), file[2], 0o644))
	}
	for _, block := range regexp.MustCompile("(?s)```console(\n.*?)```").FindAllSubmatch(page, -1) {
		blocks = append(blocks, string(block[1]))
	}
	require.NotEmpty(t, blocks, name)
	return blocks
}

var timeInOutput = regexp.MustCompile(`\s(\d+m)?[\d.]+s\s|\s\d+\.\d{3}\s|time=\S+|up for .* SPF runs`)

// withoutTimes leaves out what differs from run to run: timers, the number of SPF runs, and the spaces that align them.
func withoutTimes(text string) string {
	return strings.Join(strings.Fields(timeInOutput.ReplaceAllString(text+"\n", " TIME ")), " ")
}

// The commands run as printed. One that is shown with output is repeated until it prints that, as a reader would do.
func TestFirstRun(t *testing.T) {
	testenv.Root(t)
	t.Parallel()
	s := newShell(t)
	firstRun := s.consoles(t, "first-run.md")
	beforeTheStop := len(firstRun) - 1
	otherPages := slices.Concat(s.consoles(t, "command.md"), s.consoles(t, "troubleshooting.md"))
	for _, block := range slices.Insert(firstRun, beforeTheStop, otherPages...) {
		for _, step := range strings.Split(block, "\n$ ")[1:] {
			command, shown, _ := strings.Cut(step, "\n")
			if shown == "" {
				require.Empty(t, s.run(t, command), command)
				continue
			}
			netlab.Eventually(t, func(c *assert.CollectT) {
				printed := s.run(c, command)
				assert.Equal(c, withoutTimes(shown), withoutTimes(printed), "%s\n%s", command, printed)
			})
		}
	}
}
