package repocheck_test

import (
	"log"
	"os"
	"testing"
)

// TestMain runs the checks from the root of the repository.
func TestMain(m *testing.M) {
	if err := os.Chdir("../.."); err != nil {
		log.Fatal(err)
	}
	os.Exit(m.Run())
}
