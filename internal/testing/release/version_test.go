package release_test

import (
	"archive/zip"
	"errors"
	goversion "go/version"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

const moduleRoot = "../../.."

// scratch holds the sources and tools that the tests share.
var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "release"); err != nil {
		panic(err)
	}
	defer os.RemoveAll(scratch)
	m.Run()
}

// version is the module's source, as released or as it is today.
type version struct {
	root  string
	build func() (tooltest.Tool, error)
}

func (v *version) tool(t *testing.T) tooltest.Tool {
	t.Helper()
	tool, err := v.build()
	if errors.Is(err, exec.ErrNotFound) { // as under Wine
		t.Skip(err)
	}
	require.NoError(t, err)
	return tool
}

var (
	versionsMu sync.Mutex
	versions   = map[string]*version{}
)

// sharedVersion makes the named version once. prepare gets an empty folder, and
// returns the root of the source.
func sharedVersion(t *testing.T, name string, prepare func(dir string) (root string)) *version {
	versionsMu.Lock()
	defer versionsMu.Unlock()
	if versions[name] == nil {
		dir, err := os.MkdirTemp(scratch, name)
		require.NoError(t, err)
		root := prepare(dir)
		versions[name] = &version{root, sync.OnceValues(func() (tooltest.Tool, error) { return tooltest.Build(root, dir) })}
	}
	return versions[name]
}

func today(t *testing.T) *version {
	return sharedVersion(t, "today", func(string) string {
		root, err := filepath.Abs(moduleRoot)
		require.NoError(t, err)
		dependOn(t, root)
		return root
	})
}

// dependOn lists every folder under root. go test reuses a result until something
// that the test itself has opened changes, and does not see what a compiler reads.
func dependOn(t *testing.T, root string) {
	require.NoError(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && path != root && entry.IsDir() && strings.HasPrefix(entry.Name(), ".") {
			return fs.SkipDir
		}
		return err
	}))
}

// checkOut takes the release from the history, or skips the test.
func (r release) checkOut(t *testing.T) *version {
	if out, err := exec.Command("git", "cat-file", "-e", string(r)+"^{commit}").CombinedOutput(); err != nil {
		t.Skipf("needs git, and a clone whose history has commit %s: %v: %s", r, err, out)
	}
	return sharedVersion(t, string(r), func(dir string) string {
		archive, root := filepath.Join(dir, "source.zip"), filepath.Join(dir, "source")
		tooltest.RunProgram(t, moduleRoot, nil, "git", "archive", "--output", archive, string(r))
		files, err := zip.OpenReader(archive)
		require.NoError(t, err)
		defer files.Close()
		require.NoError(t, os.CopyFS(root, files))
		admitOurOldestGo(t, filepath.Join(root, "go.mod"))
		return root
	})
}

// admitOurOldestGo lowers a go line that is above today's, so that any Go that
// builds these tests builds the release.
func admitOurOldestGo(t *testing.T, goMod string) {
	goLine := func(file string) string {
		return decode[struct{ Go string }](t, []byte(tooltest.RunProgram(t, moduleRoot, nil, "go", "mod", "edit", "-json", file))).Go
	}
	if ours := goLine("go.mod"); goversion.Compare("go"+goLine(goMod), "go"+ours) > 0 {
		tooltest.RunProgram(t, moduleRoot, nil, "go", "mod", "edit", "-go", ours, goMod)
	}
}
