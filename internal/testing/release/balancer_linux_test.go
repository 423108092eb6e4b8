package release_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/testing/farm"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

func TestTheFirstReleaseUsesBothLinksThroughABalancer(t *testing.T) {
	if testing.Short() {
		t.Skip("builds a release")
	}
	// The farm's own process cannot fetch what a build needs.
	const firstVariable, currentVariable = "MPSCTP_TEST_FIRST", "MPSCTP_TEST_CURRENT"
	first, current := tooltest.Tool(os.Getenv(firstVariable)), tooltest.Tool(os.Getenv(currentVariable))
	if first == "" {
		first, current = releases[0].checkOut(t).tool(t), today(t).tool(t)
	}
	f := farm.New(t, firstVariable+"="+string(first), currentVariable+"="+string(current))
	if f == nil {
		return
	}
	dir, content := t.TempDir(), tooltest.Noise(1, 8<<20)
	for id := 1; id <= farm.Size; id++ {
		f.Start(id, current.Recv(t, dir))
	}
	for _, name := range []string{"a", "b", "c", "d", "e", "f"} { // by chance, one in three would work
		traced := filepath.Join(t.TempDir(), "trace")
		first.Send(t, farm.Service, tooltest.WriteFile(t, t.TempDir(), name, content), "--trace", traced).Start().Succeeds()
		tooltest.RequireContent(t, content, filepath.Join(dir, name))
		carried := map[string]bool{}
		for _, r := range tooltest.ReadTrace(t, traced) {
			if r.BytesAcked > 0 {
				carried[r.Interface] = true
			}
		}
		assert.Equal(t, map[string]bool{"wan0": true, "wan1": true}, carried)
	}
}
