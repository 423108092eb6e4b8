package release_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// apidiffVariable names the program. With it, a missing one fails the test.
const apidiffVariable = "MPSCTP_APIDIFF"

func findAPIDiff(t *testing.T) string {
	if path := os.Getenv(apidiffVariable); path != "" {
		return path
	}
	path, err := exec.LookPath("apidiff")
	if err != nil {
		t.Skipf("needs golang.org/x/exp/cmd/apidiff, on the PATH or in $%s", apidiffVariable)
	}
	return path
}

// publicPackages returns those that another module can import.
func (v *version) publicPackages(t *testing.T) []string {
	libraries := tooltest.RunProgram(t, v.root, nil, "go", "list", "-f", `{{if ne .Name "main"}}{{.ImportPath}}{{end}}`, "./...")
	public := slices.DeleteFunc(strings.Fields(libraries), func(pkg string) bool { return strings.Contains(pkg+"/", "/internal/") })
	require.NotEmpty(t, public)
	return public
}

func TestTheAPIHasOnlyGrown(t *testing.T) {
	apidiff := findAPIDiff(t)
	againstEachRelease(t, func(t *testing.T, released, current *version) {
		api := filepath.Join(t.TempDir(), "api")
		for _, pkg := range released.publicPackages(t) {
			tooltest.RunProgram(t, released.root, nil, apidiff, "-w", api, pkg)
			// apidiff exits with 0 whatever it finds.
			assert.Empty(t, tooltest.RunProgram(t, current.root, nil, apidiff, "-incompatible", api, pkg), pkg)
		}
	})
}
