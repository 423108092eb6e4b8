//go:build unix

package main_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

func statOf(t *testing.T, path string) fs.FileInfo {
	t.Helper()
	info, err := os.Lstat(path)
	require.NoError(t, err)
	return info
}

func TestHolesNeitherCrossNorFillTheDisk(t *testing.T) {
	eachMover(t, func(t *testing.T, m mover) {
		const size = 40 << 20
		allocated := func(path string) int64 { return statOf(t, path).Sys().(*syscall.Stat_t).Blocks * 512 }
		require.NoError(t, os.Truncate(tooltest.WriteFile(t, m.source(""), "ends in a hole", []byte("x")), size))
		if allocated(sparseFile(t, m.source(""), size)) >= size {
			t.Skip("the file system has no holes")
		}
		summary := m.dialer(t, m.listener(t).Start().Address()).Start().Succeeds().First("summary")
		m.requireIdentical(t)
		assert.Less(t, summary.Moved, int64(size/8))
		assert.Less(t, allocated(m.stored("large"))+allocated(m.stored("ends in a hole")), int64(size/8))
	})
}

func TestAnyDateThatTheFileSystemHoldsSurvives(t *testing.T) {
	eachMover(t, func(t *testing.T, m mover) {
		years := []int{1, 1600, 1960, 2100, 2400}
		for _, year := range years {
			file := tooltest.WriteFile(t, m.source(""), fmt.Sprint(year, "/file"), nil)
			if stamp, err := unix.TimeToTimespec(time.Date(year, 1, 1, 0, 0, 0, 0, time.UTC)); err == nil {
				require.NoError(t, unix.UtimesNano(file, []unix.Timespec{stamp, stamp}))
				require.NoError(t, unix.UtimesNano(filepath.Dir(file), []unix.Timespec{stamp, stamp}))
			}
		}
		m.dialer(t, m.listener(t).Start().Address()).Start().Succeeds()
		for _, year := range years {
			for _, name := range []string{fmt.Sprint(year), fmt.Sprint(year, "/file")} {
				assert.Equal(t, statOf(t, m.source(name)).ModTime(), statOf(t, m.stored(name)).ModTime())
			}
		}
	})
}

func TestAnExistingFolderKeepsItsPermissions(t *testing.T) {
	eachMover(t, func(t *testing.T, m mover) {
		const shared = fs.ModeDir | fs.ModeSticky | 0o775
		tooltest.WriteFile(t, m.source(""), "file", nil)
		require.NoError(t, os.Chmod(m.source(""), 0o700))
		require.NoError(t, os.Mkdir(m.stored(""), 0))
		require.NoError(t, os.Chmod(m.stored(""), shared))
		m.dialer(t, m.listener(t).Start().Address()).Start().Succeeds()
		assert.Equal(t, shared, statOf(t, m.stored("")).Mode())
	})
}

func TestTheChoicesForALinkThatLeavesTheTree(t *testing.T) {
	eachMover(t, func(t *testing.T, m mover) {
		outside := tooltest.WriteFile(t, t.TempDir(), "python", []byte("outside"))
		tooltest.WriteFile(t, m.source(""), "main.py", nil)
		require.NoError(t, os.Symlink(outside, m.source("out")))
		require.NoError(t, os.Symlink("main.py", m.source("in")))
		move := func(flags ...string) *tooltest.Process {
			require.NoError(t, os.RemoveAll(m.stored("")))
			listener := m.listener(t)
			if !m.fetches && len(flags) > 1 && flags[1] == "keep" {
				listener.With(flags...)
			}
			return m.dialer(t, listener.Start().Address(), flags...).Start()
		}
		move().Fails(1, "--outside-links")
		for _, flags := range [][]string{{"--outside-links", "skip"}, {"--exclude", "o*"}} {
			move(flags...).Succeeds()
			assert.Equal(t, []string{"in", "main.py"}, tooltest.NamesIn(t, m.stored("")))
		}
		move("--outside-links", "keep").Succeeds()
		m.requireIdentical(t)
		if !m.fetches {
			move("--outside-links", "follow").Succeeds()
			assert.True(t, statOf(t, m.stored("out")).Mode().IsRegular())
			assert.False(t, statOf(t, m.stored("in")).Mode().IsRegular())
			tooltest.RequireContent(t, []byte("outside"), m.stored("out"))
		}
	})
}

func TestAListenerOutlivesItsFolder(t *testing.T) {
	eachMover(t, func(t *testing.T, m mover) {
		address := m.listener(t).Start().Address()
		for round := range 2 {
			require.NoError(t, os.RemoveAll(m.to))
			require.NoError(t, os.Rename(m.from, filepath.Join(t.TempDir(), "old")))
			tooltest.WriteFile(t, m.source(""), fmt.Sprint(round), nil)
			m.dialer(t, address).Start().Succeeds()
			m.requireIdentical(t)
		}
	})
}

// onTmpfs runs a process with a file system of its own at dir.
func onTmpfs(t *testing.T, p *tooltest.Process, dir, options string) *tooltest.Process {
	mount, unshare := fmt.Sprintf("mount -t tmpfs -o %s none %q", options, dir), []string{"unshare", "--map-root-user", "--mount"}
	if tool.Command(t, "--version").After(mount, unshare...).Cmd.Run() != nil {
		t.Skip("cannot mount a file system in a namespace")
	}
	return p.After(mount, unshare...).Start()
}

func TestSpaceAndPermissionAreCheckedFirst(t *testing.T) {
	t.Parallel()
	from, to := t.TempDir(), t.TempDir()
	onTmpfs(t, tool.Recv(t, to), to, "ro").Fails(1, "read-only")

	receiver := onTmpfs(t, tool.Recv(t, to), to, "size=1m")
	for i := range 4 {
		tooltest.WriteFile(t, from, fmt.Sprint("tree/", i), tooltest.Noise(1, 300<<10))
	}
	send := func(flags ...string) *tooltest.Process {
		return tool.Send(t, receiver.Address(), filepath.Join(from, "tree")).With(flags...).Start()
	}
	send().Fails(1, "the disk is full, or would be")
	assert.Empty(t, receiver.Stdout.Events(t, "file"))
	send("--exclude", "3").Succeeds()
	send("--exclude", "3").Succeeds() // what is there already needs no room
}

func TestGetServesNothingOutsideItsFolder(t *testing.T) {
	t.Parallel()
	outer, to := t.TempDir(), t.TempDir()
	hidden := tooltest.WriteFile(t, outer, "hidden", []byte("hidden"))
	served := filepath.Dir(filepath.Dir(tooltest.WriteFile(t, outer, "served/folder/file", []byte("file"))))
	for name, target := range map[string]string{"up": "..", "absolute": hidden, "inside": "folder"} {
		require.NoError(t, os.Symlink(target, filepath.Join(served, name)))
	}
	address := tool.Serve(t, served).Start().Address()
	for _, path := range []string{"up", "up/hidden", "absolute"} {
		tool.Get(t, address, to, path).Start().Fails(1, "escapes")
		tool.Get(t, address, to, path, "--list").Start().Fails(1, "escapes")
	}
	tool.Get(t, address, to, "nonesuch").Start().Fails(1, "no such file")
	assert.Empty(t, tooltest.NamesIn(t, to))

	var listed []string
	for _, e := range tool.Get(t, address, to, "--list", "--json").Start().Succeeds().Stdout.Events(t, "entry") {
		listed = append(listed, e.Path)
	}
	assert.Equal(t, []string{"absolute", "folder", "inside", "up"}, listed)
	tool.Get(t, address, to, "inside/file").Start().Succeeds()
	tool.Get(t, address, to, ".", "--outside-links", "skip").Start().Succeeds()
	assert.Equal(t, []string{"file", "folder", "inside"}, tooltest.NamesIn(t, to))
}
