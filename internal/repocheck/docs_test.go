package repocheck_test

import (
	"cmp"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// matches returns the first group of each match in the README and the pages, by file.
func matches(t *testing.T, pattern string) map[string][]string {
	pages, err := filepath.Glob("docs/*.md")
	require.NoError(t, err)
	found := map[string][]string{}
	for _, page := range append(pages, "README.md") {
		text, err := os.ReadFile(page)
		require.NoError(t, err)
		for _, match := range regexp.MustCompile(pattern).FindAllStringSubmatch(string(text), -1) {
			found[page] = append(found[page], match[1])
		}
	}
	require.NotEmpty(t, found)
	return found
}

// docContext is what the pages' fragments take for granted.
const docContext = `package doc

import (
	"context"
	"net/netip"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"MODULE"
	"MODULE/fib"
	"MODULE/ospftest"
	"MODULE/packet"
	"MODULE/spf/topology"
	"MODULE/transport"
	"MODULE/transport/ether"
)

var (
	t         *testing.T
	ctx       context.Context
	err       error
	config    ospfv3.Config
	router    *ospfv3.Router
	hop       ospfv3.NextHop
	port      ether.Port
	frame     []byte
	packetOut func(ether.Port, []byte) error

	oldSecret, newSecret string
)
`

func TestCodeInTheDocsCompiles(t *testing.T) {
	files := token.NewFileSet()
	exported := compiled(files)
	for page, fragments := range matches(t, "(?s)```go\n(.*?)```") {
		source := strings.ReplaceAll(docContext, "MODULE", module)
		for _, fragment := range fragments {
			if !strings.HasPrefix(fragment, "package ") { // TestManual runs whole programs
				source += "func _() error {\n" + fragment + "return nil\n}\n"
			}
		}
		file, err := parser.ParseFile(files, page, source, 0)
		require.NoError(t, err)
		checker := types.Config{Importer: exported, Error: func(err error) {
			fault, _ := errors.AsType[types.Error](err)
			assert.True(t, fault.Soft && strings.Contains(fault.Msg, "not used"), err)
		}}
		_, _ = checker.Check("doc", files, []*ast.File{file}, nil)
	}
}

func TestDocsNameOnlyTestsThatExist(t *testing.T) {
	var tests []string
	require.NoError(t, filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, "_test.go") {
			text, _ := os.ReadFile(path)
			for _, match := range regexp.MustCompile(`(?m)^func (\w+)`).FindAllSubmatch(text, -1) {
				tests = append(tests, string(match[1]))
			}
		}
		return err
	}))
	for page, names := range matches(t, "`((?:Test|Example)[A-Z]\\w*)`") {
		assert.Empty(t, without(names, tests), page)
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	for page, links := range matches(t, `\]\(([^):]+)\)`) {
		for _, link := range links {
			file, heading, _ := strings.Cut(link, "#")
			text, err := os.ReadFile(filepath.Join(filepath.Dir(page), cmp.Or(file, filepath.Base(page))))
			require.NoError(t, err, page)
			if heading != "" {
				assert.Regexp(t, "(?im)^#+ "+strings.ReplaceAll(heading, "-", "[ -]"), string(text), "%s links to %s", page, link)
			}
		}
	}
}
