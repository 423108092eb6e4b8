package tooltest

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
)

// Noise returns the same incompressible bytes for the same seed.
func Noise(seed byte, size int) []byte {
	b := make([]byte, size)
	_, _ = io.ReadFull(rand.NewChaCha8([32]byte{seed}), b)
	return b
}

// WriteFile makes the folders on the way, and returns the file's path.
func WriteFile(t *testing.T, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, content, 0o644))
	return path
}

// RequireContent compares a file without printing it.
func RequireContent(t *testing.T, want []byte, path string) {
	t.Helper()
	got, err := os.ReadFile(path)
	require.NoError(t, err)
	require.True(t, bytes.Equal(want, got), "%s differs: %d bytes, want %d", path, len(got), len(want))
}

// NamesIn lists a folder, in order.
func NamesIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return names
}

// DescribeTree returns all that a transfer is to keep, by relative path.
func DescribeTree(t *testing.T, root string) map[string]string {
	t.Helper()
	tree := map[string]string{}
	require.NoError(t, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		require.NoError(t, err)
		description := fmt.Sprint(info.Mode(), info.ModTime().UnixNano())
		if target, err := os.Readlink(path); err == nil {
			description = "link to " + target
		} else if content, err := os.ReadFile(path); err == nil {
			description += fmt.Sprintf(" %x", sha256.Sum256(content))
		}
		tree[strings.TrimPrefix(path, root)] = description
		return nil
	}))
	return tree
}

// ReadTrace returns the records of a --trace file.
func ReadTrace(t *testing.T, path string) []trace.Record {
	t.Helper()
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	got, err := trace.Read(file)
	require.NoError(t, err)
	return got.Records
}
