// Package testenv finds what tests need from outside the project, and skips them with the reason if it is missing.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"
)

// Unavailable skips the test. It fails it where OSPFV3_REQUIRE_LAB says that nothing may skip.
func Unavailable(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("OSPFV3_REQUIRE_LAB") != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Root needs Linux and root, for network namespaces.
func Root(t testing.TB) {
	t.Helper()
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		Unavailable(t, "network namespaces need Linux and root")
	}
}

// Program returns the path of a program.
func Program(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, filepath.Join("/usr/sbin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Unavailable(t, name+" is not installed")
	return ""
}

// ModuleRoot returns the directory that holds go.mod.
func ModuleRoot(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	for ; err == nil && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatalf("no go.mod above the working directory: %v", err)
	return ""
}

// Shared returns the path of third-party test data, which lies beside the project and is no part of it.
func Shared(t testing.TB, name string) string {
	t.Helper()
	path := filepath.Join(ModuleRoot(t), "..", "shared", name)
	if _, err := os.Stat(path); err != nil {
		t.Skipf("the test data ../shared/%s is absent", name)
	}
	return path
}
