package repocheck_test

import (
	"flag"
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var updateAPI = flag.Bool("api.update", false, "add what is new to api.txt")

func TestAPIIsAsListed(t *testing.T) {
	var exported []string
	packages := compiled(token.NewFileSet())
	for _, name := range layers {
		if !strings.HasPrefix(name, "/internal/") {
			pkg, err := packages.Import(module + name)
			require.NoError(t, err)
			exported = append(exported, features(pkg)...)
		}
	}
	slices.Sort(exported)
	text, err := os.ReadFile("api.txt")
	require.NoError(t, err)
	listed := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\n' || r == '\r' })

	require.Empty(t, without(listed, exported), "these were promised")
	if *updateAPI {
		require.NoError(t, os.WriteFile("api.txt", []byte(strings.Join(exported, "\n")+"\n"), 0o644))
	} else {
		assert.Empty(t, without(exported, listed), "to promise these, run: go test ./internal/repocheck -run API -api.update")
	}
}

func without(lines, others []string) []string {
	return slices.DeleteFunc(slices.Clone(lines), func(line string) bool { return slices.Contains(others, line) })
}

// compiled imports packages as the go command builds them.
func compiled(files *token.FileSet) types.Importer {
	return importer.ForCompiler(files, "gc", func(path string) (io.ReadCloser, error) {
		file, err := exec.Command("go", "list", "-export", "-f", "{{.Export}}", path).Output()
		if err != nil {
			return nil, err
		}
		return os.Open(strings.TrimSpace(string(file)))
	})
}

// features returns a line for each exported name, field and method.
func features(pkg *types.Package) (lines []string) {
	add := func(name types.Object, format string, args ...any) {
		if name.Exported() {
			lines = append(lines, pkg.Name()+"."+fmt.Sprintf(format, args...))
		}
	}
	for _, name := range pkg.Scope().Names() {
		switch object := pkg.Scope().Lookup(name).(type) {
		case *types.Const:
			add(object, "%s const %s = %s", name, spell(object.Type()), object.Val().ExactString())
		case *types.Var:
			add(object, "%s var %s", name, spell(object.Type()))
		case *types.Func:
			add(object, "%s %s", name, spell(object.Type()))
		case *types.TypeName:
			if object.IsAlias() {
				add(object, "%s type = %s", name, spell(types.Unalias(object.Type())))
				continue
			} else if !object.Exported() {
				continue
			}
			receiver := types.Type(types.NewPointer(object.Type()))
			switch underlying := object.Type().Underlying().(type) {
			case *types.Struct:
				add(object, "%s type struct", name)
				for n := range underlying.NumFields() {
					field := underlying.Field(n)
					add(field, "%s.%s %s", name, field.Name(), strings.TrimSpace(spell(field.Type())+" "+underlying.Tag(n)))
				}
			case *types.Interface:
				add(object, "%s type interface", name)
				receiver = object.Type()
			default:
				add(object, "%s type %s", name, spell(underlying))
			}
			for method := range types.NewMethodSet(receiver).Methods() {
				add(method.Obj(), "%s.%s %s", name, method.Obj().Name(), spell(method.Type()))
			}
		}
	}
	return lines
}

// spell leaves out the names of parameters, which are no promise.
func spell(t types.Type) string {
	if f, ok := t.(*types.Signature); ok {
		unnamed := func(tuple *types.Tuple) *types.Tuple {
			var vars []*types.Var
			for v := range tuple.Variables() {
				vars = append(vars, types.NewParam(token.NoPos, nil, "", v.Type()))
			}
			return types.NewTuple(vars...)
		}
		t = types.NewSignatureType(nil, nil, nil, unnamed(f.Params()), unnamed(f.Results()), f.Variadic())
	}
	return types.TypeString(t, (*types.Package).Name)
}
