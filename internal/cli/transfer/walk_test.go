package transfer

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

func walked(t *testing.T, s *Source) (entries []entry) {
	require.NoError(t, s.walk(func(e entry, _ string, _ fs.FileInfo) error {
		entries = append(entries, e)
		return nil
	}))
	return entries
}

func filesOf(entries []entry) (paths []string) {
	for _, e := range entries {
		if !e.isFolder() {
			paths = append(paths, e.path)
		}
	}
	return paths
}

// The names sort one way alone, and another with a slash after them.
func TestAWalkResumesAfterAnyEntry(t *testing.T) {
	random, dir := rand.New(rand.NewPCG(1, 1)), t.TempDir()
	names := []string{"a", "a b", "a-b", "ab"}
	for i := range 40 {
		var folder string
		for range 1 + random.IntN(3) {
			folder = filepath.Join(folder, names[random.IntN(len(names))])
		}
		tooltest.WriteFile(t, dir, filepath.Join(folder, fmt.Sprint("a.", i)), nil)
	}
	at := func(name string) top { return top{filepath.Join(dir, name), name} }
	for _, tops := range [][]top{{at("ab"), at("a"), at("a-b")}, {{dir, "."}}} {
		source := &Source{files: anywhere{}, tops: tops}
		all := walked(t, source)
		for i, last := range all {
			source.after = cursor{last.path, last.kind == kindEnter}
			reentered := func(e entry) bool { return e.kind == kindEnter && source.after.isIn(e.path) }
			require.Equal(t, all[i+1:], slices.DeleteFunc(append([]entry{}, walked(t, source)...), reentered), "after %+v", source.after)
		}
	}
}

func TestExcludes(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "top")
	all := []string{"top/a.log", "top/build/x", "top/src/b.log", "top/src/build", "top/src/gen/y"}
	for _, name := range all {
		tooltest.WriteFile(t, filepath.Dir(dir), name, nil)
	}
	for pattern, left := range map[string][]int{
		"*.log": {1, 3, 4}, "[!a].log": {0, 1, 3, 4}, "build": {0, 2, 4}, "**/build": {0, 2, 4}, "build/": {0, 2, 3, 4},
		"/build": {0, 2, 3, 4}, "./build": {0, 2, 3, 4}, "/*.log": {1, 2, 3, 4}, "src/gen": {0, 1, 2, 3}, "src/**": {0, 1},
		"top": nil, "/top": {0, 1, 2, 3, 4},
	} {
		x, err := ParseExclude(pattern)
		require.NoError(t, err)
		source, err := Scan(t.Context(), []string{dir}, Selection{Excludes: []Exclude{x}})
		require.NoError(t, err)
		var want []string
		for _, i := range left {
			want = append(want, all[i])
		}
		assert.Equal(t, want, filesOf(walked(t, source)), pattern)
		assert.EqualValues(t, len(want), source.plan.files)
	}
	for _, pattern := range []string{"", "/", "a[", "a//b", "../a", "a/**/b"} {
		_, err := ParseExclude(pattern)
		assert.ErrorContains(t, err, "bad pattern", pattern)
	}
}

func TestFollowingLinksStopsAtALoop(t *testing.T) {
	dir := t.TempDir()
	file := tooltest.WriteFile(t, dir, "top/file", nil)
	if err := os.Symlink(filepath.Dir(file), filepath.Join(dir, "top", "again")); err != nil {
		t.Skip(err)
	}
	source, err := Scan(t.Context(), []string{filepath.Dir(file)}, Selection{OutsideLinks: FollowLinks})
	require.NoError(t, err)
	entries := walked(t, source)
	require.Equal(t, []string{"top/again", "top/file"}, filesOf(entries))
	assert.Contains(t, entries[1].detail, errLoop.Error())
}
