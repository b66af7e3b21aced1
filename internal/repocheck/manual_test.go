package repocheck_test

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var updateManual = flag.Bool("manual.update", false, "write what the examples print into the manual")

// The consoles of these pages need a running router. TestFirstRun in internal/interop has those of the first two.
var pagesWithARouter = []string{"docs/first-run.md", "docs/troubleshooting.md", "docs/command.md", "docs/redistribution.md", "docs/convergence.md"}

// A block is a fenced block of the manual.
type block struct {
	page     string
	file     string // set if the sentence before ends with the name of a file, as in "Save this as `abr.yaml`:"
	language string
	text     string
}

func (b block) isProgram() bool { return b.language == "go" && strings.HasPrefix(b.text, "package ") }

func readFile(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func manualBlocks(t *testing.T) (blocks []block) {
	pages, err := filepath.Glob("docs/*.md")
	require.NoError(t, err)
	fenced := regexp.MustCompile("(?ms)(?:`([\\w.]+)`:\n\n)?^```(\\w*)\n(.*?)^```")
	for _, page := range append(pages, "README.md") {
		for _, match := range fenced.FindAllStringSubmatch(readFile(t, page), -1) {
			blocks = append(blocks, block{page: page, file: match[1], language: match[2], text: match[3]})
		}
	}
	return blocks
}

// A manual runs the examples in a directory of its own, which has their programs.
type manual struct {
	blocks []block
	dir    string
}

func TestManual(t *testing.T) {
	if testing.Short() || runtime.GOOS == "windows" {
		t.Skip("it builds programs, and runs them from a Unix shell")
	}
	m := manual{blocks: manualBlocks(t), dir: t.TempDir()}
	m.write(t, "old.key", "old secret\n")
	m.write(t, "new.key", "new secret\n")
	m.build(t)
	t.Run("programs print what follows them", m.testPrograms) // first, since one of them writes ospf.pcap
	t.Run("commands print what follows them", m.testConsoles)
	t.Run("the picture is that of the capture", m.testPicture)
	t.Run("YAML passes ospf3 check", m.testYAML)
	t.Run("recipes have their effect in Go and in YAML", m.testRecipes)
}

func (m manual) write(t *testing.T, name, text string) (path string) {
	path = filepath.Join(m.dir, name)
	require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

const fragmentsHead = `package main

import (
	"net/netip"
	"time"

	"MODULE"
	"MODULE/packet"
)

var fragments = map[string]func() error{
`

// build makes ospf3, howto, and programN for each block N that is a whole program.
func (m manual) build(t *testing.T) {
	overlay := map[string]string{"cmd/ospf3/howto/howto.go": "internal/repocheck/testdata/howto.go"}
	packages := []string{"./cmd/ospf3", "./cmd/ospf3/howto"}
	fragments := strings.ReplaceAll(fragmentsHead, "MODULE", module)
	for n, b := range m.blocks {
		if b.isProgram() {
			name := fmt.Sprint("program", n)
			overlay["examples/"+name+"/main.go"] = m.write(t, name+".go", b.text)
			packages = append(packages, "./examples/"+name)
		} else if b.page == "docs/how-to.md" && b.language == "go" {
			fragments += fmt.Sprintf("\"%d\": func() error {\n%sreturn nil\n},\n", n, b.text)
		}
	}
	overlay["cmd/ospf3/howto/fragments.go"] = m.write(t, "fragments.go", fragments+"}\n")
	replacements, err := json.Marshal(map[string]map[string]string{"Replace": overlay})
	require.NoError(t, err)
	args := []string{"build", "-buildvcs=false", "-ldflags=-s", "-overlay", m.write(t, "overlay.json", string(replacements)), "-o", m.dir}
	out, err := exec.Command("go", append(args, packages...)...).CombinedOutput()
	require.NoError(t, err, "%s", out)
}

func (m manual) try(t *testing.T, command string) (string, error) {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	cmd := exec.CommandContext(ctx, "sh", "-c", command)
	cmd.Dir = m.dir
	cmd.Env = append(os.Environ(), "PATH="+m.dir+":"+os.Getenv("PATH"))
	cmd.WaitDelay = time.Second
	out, err := cmd.CombinedOutput()
	return string(out), err
}

func (m manual) run(t *testing.T, command string) string {
	out, err := m.try(t, command)
	require.NoError(t, err, "%s: %s", command, out)
	return out
}

// expect compares a block with what was printed.
func expect(t *testing.T, b block, printed string) {
	require.NotEmpty(t, printed, b.page)
	if *updateManual {
		fence := "```" + b.language + "\n"
		page := strings.Replace(readFile(t, b.page), fence+b.text, fence+printed, 1)
		require.NoError(t, os.WriteFile(b.page, []byte(page), 0o644))
		return
	}
	assert.Equal(t, b.text, printed, "%s; if the change is meant, pass -manual.update", b.page)
}

func (m manual) testPrograms(t *testing.T) {
	require.True(t, slices.ContainsFunc(m.blocks, block.isProgram))
	for n, b := range m.blocks {
		if b.isProgram() {
			require.Equal(t, "text", m.blocks[n+1].language, "%s: a program is followed by its output", b.page)
			expect(t, m.blocks[n+1], m.run(t, fmt.Sprint("exec program", n)))
		}
	}
}

func (m manual) testConsoles(t *testing.T) {
	for _, b := range m.blocks {
		if b.file != "" {
			m.write(t, b.file, b.text)
		}
		if b.language != "console" || slices.Contains(pagesWithARouter, b.page) {
			continue
		}
		var printed string
		for line := range strings.Lines(b.text) {
			if command, found := strings.CutPrefix(line, "$ "); found {
				printed += line + m.run(t, command)
			}
		}
		expect(t, b, printed)
	}
}

func (m manual) testPicture(t *testing.T) {
	const path = "docs/network.svg"
	picture := m.run(t, "ospf3 graph ospf.pcap")
	if *updateManual {
		require.NoError(t, os.WriteFile(path, []byte(picture), 0o644))
	}
	assert.Equal(t, readFile(t, path), picture, "if the change is meant, pass -manual.update")
}

// testYAML takes a block without a router-id for a part of a file: of its top, of an instance, an area or an interface.
func (m manual) testYAML(t *testing.T) {
	const eth0 = "interfaces: [{name: eth0}]"
	surroundings := []struct{ head, indent string }{
		{"instances: [{areas: [{" + eth0 + "}]}]\n", ""},
		{"", ""},
		{"instances:\n- areas: [{" + eth0 + "}]\n", "  "},
		{"instances:\n- areas:\n  - " + eth0 + "\n", "    "},
		{"instances:\n- areas:\n  - interfaces:\n    - name: eth0\n", "      "},
	}
	for _, b := range m.blocks {
		if b.language != "yaml" || strings.HasPrefix(b.text, "groups:") { // those are rules for Prometheus
			continue
		}
		files := []string{b.text}
		if !regexp.MustCompile(`(?m)^router-id:`).MatchString(b.text) {
			files = nil
			for _, s := range surroundings {
				files = append(files, "router-id: 192.0.2.1\n"+s.head+s.indent+strings.ReplaceAll(b.text, "\n", "\n"+s.indent))
			}
		}
		var refusals string
		loads := slices.ContainsFunc(files, func(file string) bool {
			out, err := m.try(t, "ospf3 check -c "+m.write(t, "check.yaml", file))
			refusals += out
			return err == nil
		})
		assert.True(t, loads, "%s:\n%s\n%s", b.page, b.text, refusals)
	}
}

// testRecipes reads docs/how-to.md. It has the first configuration in YAML and in Go, and then for each recipe those
// two and the effect.
func (m manual) testRecipes(t *testing.T) {
	var yaml, code []string
	var effects []block
	for n, b := range m.blocks {
		if b.page != "docs/how-to.md" {
			continue
		}
		switch b.language {
		case "yaml":
			yaml = append(yaml, m.write(t, fmt.Sprint(n, ".yaml"), b.text))
		case "go":
			code = append(code, fmt.Sprint(n))
		case "diff":
			effects = append(effects, b)
		}
	}
	require.NotEmpty(t, effects)
	require.Len(t, yaml, 1+len(effects))
	require.Len(t, code, 1+len(effects))
	for n, effect := range effects {
		expect(t, effect, m.run(t, "exec howto yaml "+yaml[0]+" "+yaml[1+n]))
		expect(t, effect, m.run(t, "exec howto go "+code[0]+" "+code[1+n]))
	}
}

func TestTroubleshootingListsEveryDropReasonAndProblem(t *testing.T) {
	sources, err := filepath.Glob("*.go")
	require.NoError(t, err)
	var source string
	for _, path := range sources {
		source += readFile(t, path)
	}
	firstGroups := func(pattern, text string) (groups []string) {
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
			groups = append(groups, match[1])
		}
		require.NotEmpty(t, groups, pattern)
		return groups
	}
	_, lists, _ := strings.Cut(readFile(t, "docs/troubleshooting.md"), "\n## Problems\n")
	problems, reasons, _ := strings.Cut(lists, "\n## Drop reasons\n")
	const firstColumn = "(?m)^\\| `([a-z-]+)` \\|"
	assert.ElementsMatch(t, firstGroups(`ProblemKind = "(.+?)"`, source), firstGroups(firstColumn, problems))
	assert.ElementsMatch(t, firstGroups(`DropReason = "(.+?)"`, source), firstGroups(firstColumn, reasons))
}

func TestMapOfTheRFCsNamesOnlyFilesThatExist(t *testing.T) {
	paths := regexp.MustCompile("`([\\w/]+\\.go)`").FindAllStringSubmatch(readFile(t, "docs/architecture.md"), -1)
	require.NotEmpty(t, paths)
	for _, path := range paths {
		assert.FileExists(t, path[1])
	}
}
