package repocheck_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestConditionsHideNoStatement(t *testing.T) {
	files := token.NewFileSet()
	require.NoError(t, filepath.WalkDir(".", func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for _, statement := range hiddenStatements(file) {
			t.Errorf("%s: put this statement on a line of its own", files.Position(statement.Pos()))
		}
		return nil
	}))
}

func TestHiddenStatementsAreFound(t *testing.T) {
	for _, c := range []struct {
		source string
		hidden int
	}{
		{"if err := f(); err != nil {}", 0},
		{"switch n := f(); { case n > 0: }", 0},
		{"for i = 0; i < 3; i++ {}", 0},
		{"if done = true; pending {}", 1},
		{"if n := f(); pending { g(n) }", 1},
		{"if a {} else if f(); b {}", 1},
		{"switch n++; n {}", 1},
		{"for done = true; pending; {}", 1},
	} {
		file, err := parser.ParseFile(token.NewFileSet(), "", "package p; func _() {"+c.source+"}", 0)
		require.NoError(t, err)
		assert.Len(t, hiddenStatements(file), c.hidden, c.source)
	}
}

// hiddenStatements returns the init clauses that do anything but declare what their condition tests.
func hiddenStatements(file *ast.File) (hidden []ast.Stmt) {
	for node := range ast.Preorder(file) {
		var init ast.Stmt
		var tested ast.Node
		switch s := node.(type) {
		case *ast.IfStmt:
			init, tested = s.Init, s.Cond
		case *ast.SwitchStmt:
			init, tested = s.Init, s.Body
			if s.Tag != nil {
				tested = s.Tag
			}
		case *ast.TypeSwitchStmt:
			init, tested = s.Init, s.Assign
		case *ast.ForStmt:
			if s.Post == nil && s.Cond != nil {
				init, tested = s.Init, s.Cond
			}
		}
		if init != nil && !declaresFor(init, tested) {
			hidden = append(hidden, init)
		}
	}
	return hidden
}

// declaresFor reports whether the statement declares a name that occurs in tested.
func declaresFor(statement ast.Stmt, tested ast.Node) bool {
	declaration, ok := statement.(*ast.AssignStmt)
	if !ok || declaration.Tok != token.DEFINE {
		return false
	}
	for node := range ast.Preorder(tested) {
		name, ok := node.(*ast.Ident)
		if ok && slices.ContainsFunc(declaration.Lhs, func(e ast.Expr) bool { return e.(*ast.Ident).Name == name.Name }) {
			return true
		}
	}
	return false
}
