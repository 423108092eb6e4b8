//go:build unix

package main_test

import (
	"flag"
	"os"
	"testing"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// longVariable turns on the tests that need gigabytes, or a minute.
const longVariable = "MPSCTP_LONG_TESTS"

// tool is built once for all tests.
var tool tooltest.Tool

func TestMain(m *testing.M) {
	// Most of these tests wait for timers, not for the processor. A flag still overrides this.
	if err := flag.Set("test.parallel", "6"); err != nil {
		panic(err)
	}
	dir, err := os.MkdirTemp("", "mpsctp")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	if tool, err = tooltest.Build("../..", dir); err != nil {
		panic(err)
	}
	if err := os.Chmod(dir, 0o755); err != nil { // one test runs it as another user
		panic(err)
	}
	m.Run()
}

func long(t *testing.T) {
	if os.Getenv(longVariable) == "" {
		t.Skip("set " + longVariable + "=1 to run this")
	}
}
