// Package netlab builds real networks for tests, out of Linux network namespaces that end with the test.
package netlab

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/ospfv3/ospfv3/internal/testenv"
)

// Eventually polls until check passes. The limit is far above any honest run, so that a busy machine does not fail it.
func Eventually(t testing.TB, check func(*assert.CollectT)) {
	t.Helper()
	require.EventuallyWithT(t, check, 2*time.Minute, 200*time.Millisecond)
}

// A Namespace is one host, with a directory for its files.
type Namespace struct {
	Name string
	Dir  string
	t    testing.TB
	ip   string
	// MAC, if set, is the address of each interface that Connect joins to another namespace.
	MAC string
}

// New makes a namespace for tests that must know every address from the start. It forwards IPv6 and IPv4, gives its
// interfaces no addresses by itself, and has neither duplicate address detection nor a reverse path filter.
func New(t testing.TB) *Namespace {
	t.Helper()
	return newNamespace(t, "ipv6/conf/default/accept_dad=0", "ipv6/conf/default/addr_gen_mode=1", "ipv4/conf/default/rp_filter=0")
}

// NewHost makes a namespace with the sysctls of a distribution that takes systemd's, on which the operator has turned
// forwarding on and done no more. Its links get the address fe80::ff:fe00:NUMBER from their MAC address, once duplicate
// address detection has passed.
func NewHost(t testing.TB, number int) *Namespace {
	t.Helper()
	n := newNamespace(t, "ipv6/conf/default/accept_dad=1", "ipv6/conf/default/addr_gen_mode=0", "ipv4/conf/default/rp_filter=2",
		"ipv4/conf/default/promote_secondaries=1", "ipv4/conf/default/accept_source_route=0")
	n.MAC = fmt.Sprintf("02:00:00:00:00:%02d", number)
	return n
}

// newNamespace writes even the kernel's defaults, since a namespace inherits some of the machine's settings.
func newNamespace(t testing.TB, sysctls ...string) *Namespace {
	t.Helper()
	testenv.Root(t)
	n := &Namespace{Name: fmt.Sprintf("ospf3test-%d-%08x", os.Getpid(), rand.Uint32()), t: t, ip: testenv.Program(t, "ip")}
	var err error
	n.Dir, err = os.MkdirTemp("", "ospf3") // short, for the sake of sockets, and reachable by daemons that drop root
	require.NoError(t, err)
	out, err := exec.Command(n.ip, "netns", "add", n.Name).CombinedOutput()
	require.NoError(t, err, "%s", out)
	t.Cleanup(func() {
		assert.NoError(t, exec.Command(n.ip, "netns", "delete", n.Name).Run())
		assert.NoError(t, os.RemoveAll(n.Dir))
	})
	n.Sysctl(append(sysctls, "ipv6/conf/all/forwarding=1", "ipv4/ip_forward=1", "ipv6/conf/all/accept_dad=0", "ipv4/conf/all/rp_filter=0")...)
	n.IP("link set lo up")
	return n
}

// Path is the namespace's file.
func (n *Namespace) Path() string { return "/run/netns/" + n.Name }

// File writes a file into the namespace's directory and returns its path.
func (n *Namespace) File(name, contents string) string {
	n.t.Helper()
	path := filepath.Join(n.Dir, name)
	require.NoError(n.t, os.WriteFile(path, []byte(contents), 0o644))
	return path
}

func (n *Namespace) command(argv ...string) *exec.Cmd {
	return exec.Command(n.ip, append([]string{"netns", "exec", n.Name}, argv...)...)
}

// Try runs a command in the namespace and returns its standard output.
func (n *Namespace) Try(argv ...string) (string, error) {
	var stderr bytes.Buffer
	cmd := n.command(argv...)
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		err = fmt.Errorf("%s: %w: %s%s", strings.Join(argv, " "), err, &stderr, out)
	}
	return string(out), err
}

// Run is Try for a command that must succeed.
func (n *Namespace) Run(argv ...string) string {
	n.t.Helper()
	out, err := n.Try(argv...)
	require.NoError(n.t, err)
	return out
}

// IP runs lines of the ip command.
func (n *Namespace) IP(lines ...string) {
	n.t.Helper()
	cmd := exec.Command(n.ip, "-n", n.Name, "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n"))
	out, err := cmd.CombinedOutput()
	require.NoError(n.t, err, "%s", out)
}

// Repeat runs lines of the ip command over and over, as a busy daemon would, until stop is called or the test ends.
func (n *Namespace) Repeat(lines string) (stop func()) {
	n.t.Helper()
	cmd := exec.CommandContext(n.t.Context(), n.ip, "-n", n.Name, "-force", "-batch", "-")
	input, err := cmd.StdinPipe()
	require.NoError(n.t, err)
	require.NoError(n.t, cmd.Start())
	var feeding sync.WaitGroup
	feeding.Go(func() {
		for {
			if _, err := io.WriteString(input, lines); err != nil {
				return
			}
		}
	})
	stop = sync.OnceFunc(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
		feeding.Wait()
	})
	n.t.Cleanup(stop)
	return stop
}

// Sysctl writes settings such as "ipv4/ip_forward=1" below /proc/sys/net, in order.
func (n *Namespace) Sysctl(settings ...string) {
	n.t.Helper()
	n.Run(append([]string{"sh", "-ec", `for each; do echo "${each#*=}" >"/proc/sys/net/${each%%=*}"; done`, "sh"}, settings...)...)
}

// Connect joins an interface here to one in another namespace, or in this one. Both are up.
func (n *Namespace) Connect(name string, far *Namespace, farName string) {
	n.t.Helper()
	address := func(end *Namespace) string {
		if end.MAC == "" || far == n {
			return ""
		}
		return "address " + end.MAC
	}
	n.IP(fmt.Sprintf("link add name %s %s type veth peer name %s %s netns %s", name, address(n), farName, address(far), far.Name), "link set dev "+name+" up")
	far.IP("link set dev " + farName + " up")
}

// Address adds IPv6 or IPv4 addresses to an interface.
func (n *Namespace) Address(name string, addrs ...string) {
	n.t.Helper()
	lines := make([]string, len(addrs))
	for i, addr := range addrs {
		lines[i] = fmt.Sprintf("address add %s dev %s", addr, name)
		if strings.Contains(addr, ":") {
			lines[i] += " nodad"
		}
	}
	n.IP(lines...)
}

// Routes returns the IPv6 routes that a filter of "ip route show" selects, with next hops as "GATEWAY%DEVICE", sorted.
func (n *Namespace) Routes(filter ...string) (map[string][]string, error) {
	return n.routes("-6", filter)
}

// Routes4 is Routes for IPv4. As "ip" does, it leaves the length off a /32.
func (n *Namespace) Routes4(filter ...string) (map[string][]string, error) {
	return n.routes("-4", filter)
}

func (n *Namespace) routes(family string, filter []string) (map[string][]string, error) {
	out, err := n.Try(append([]string{n.ip, family, "-json", "route", "show"}, filter...)...)
	if err != nil {
		return nil, err
	}
	type hop struct{ Gateway, Dev string }
	var listed []struct {
		hop
		Dst      string
		Nexthops []hop
	}
	if err := json.Unmarshal([]byte(out), &listed); err != nil {
		return nil, err
	}
	routes := map[string][]string{}
	for _, r := range listed {
		if r.Nexthops == nil {
			r.Nexthops = []hop{r.hop}
		}
		for _, h := range r.Nexthops {
			routes[r.Dst] = append(routes[r.Dst], h.Gateway+"%"+h.Dev)
		}
		slices.Sort(routes[r.Dst])
	}
	return routes, nil
}

// A Process is a program that runs in a namespace until the test ends.
type Process struct {
	cmd   *exec.Cmd
	log   string
	ended chan struct{}
}

// Start starts a program. Its output is logged if the test fails.
func (n *Namespace) Start(argv ...string) *Process {
	n.t.Helper()
	log, err := os.CreateTemp(n.Dir, "log")
	require.NoError(n.t, err)
	defer log.Close()
	p := &Process{cmd: n.command(argv...), log: log.Name(), ended: make(chan struct{})}
	p.cmd.Stdout = log
	p.cmd.Stderr = log
	require.NoError(n.t, p.cmd.Start())
	go func() {
		defer close(p.ended)
		_ = p.cmd.Wait() // Stop gives the status
	}()
	n.t.Cleanup(func() {
		p.Stop(os.Kill)
		if n.t.Failed() {
			n.t.Logf("%s:\n%s", strings.Join(argv, " "), p.Log())
		}
	})
	return p
}

// Signal sends a signal, unless the process has ended.
func (p *Process) Signal(s os.Signal) { _ = p.cmd.Process.Signal(s) }

// Stop sends a signal and returns the exit status. A process that outlasts half a minute is killed.
func (p *Process) Stop(s os.Signal) int {
	p.Signal(s)
	defer time.AfterFunc(30*time.Second, func() { p.Signal(os.Kill) }).Stop()
	<-p.ended
	return p.cmd.ProcessState.ExitCode()
}

// Log returns the output so far.
func (p *Process) Log() string {
	text, _ := os.ReadFile(p.log)
	return string(text)
}
