//go:build unix

package main_test

import (
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// describeTree returns all that a transfer is to keep, by relative path.
func describeTree(t *testing.T, root string) map[string]string {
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

func TestThePrintedCommandSendsATree(t *testing.T) {
	t.Parallel()
	from, to := filepath.Join(t.TempDir(), "my tree"), t.TempDir()
	for i, name := range []string{"empty", "with space.txt", "写真/ملف नमस्ते 🙂", "-rf", "deep/er/still", strings.Repeat("n", 255)} {
		path := writeFile(t, from, name, noise(1, i*i*20_000))
		require.NoError(t, os.Chmod(path, []fs.FileMode{0o600, 0o755, 0o444}[i%3]))
		require.NoError(t, os.Chtimes(path, time.Time{}, time.Unix(1e9+int64(i), 123456789)))
	}
	require.NoError(t, os.Mkdir(filepath.Join(from, "hollow"), 0o500))
	require.NoError(t, os.Symlink("../../empty", filepath.Join(from, "deep/er/link")))

	receiver := tool(t, "recv", "--once", "--listen", anyPort, "--dir", to).withoutSecret().start()
	words := receiver.advice()
	require.Equal(t, []string{"mpsctp", "send", "--secret"}, words[:3])
	words[len(words)-1] = from + "/"
	sender := tool(t, words[1:]...).withoutSecret().start().succeeds()
	assert.Equal(t, describeTree(t, from), describeTree(t, filepath.Join(to, "my tree")))
	assert.Contains(t, sender.stdout.String(), "Sent 7 files")
	assert.Contains(t, receiver.succeeds().stdout.String(), "my tree/写真/ملف नमस्ते 🙂\n")
}

func TestAnExistingFileIsKeptUnlessAsked(t *testing.T) {
	t.Parallel()
	from, to := t.TempDir(), t.TempDir()
	files := []string{writeFile(t, from, "same", []byte("same")), writeFile(t, from, "other", []byte("new")), "--json"}
	writeFile(t, to, "same", []byte("same"))
	other := writeFile(t, to, "other", []byte("old"))

	keeper := recv(t, to, "--once").start()
	sender := send(t, keeper.address(), files...).start()
	sender.fails(1, "other: the receiver cannot store it: a different file of that name exists (recv --overwrite")
	assert.Equal(t, fmt.Sprintf("%x", sha256.Sum256([]byte("same"))), sender.first("file").SHA256)
	assert.Equal(t, 1, keeper.wait())
	requireContent(t, []byte("old"), other)

	summary := send(t, recv(t, to, "--overwrite").start().address(), files...).start().succeeds().first("summary")
	assert.Equal(t, []int{1, 1, 3}, []int{summary.Stored, summary.Present, int(summary.Moved)})
	requireContent(t, []byte("new"), other)
	assert.Equal(t, []string{"other", "same"}, namesIn(t, to))
}

func TestFailuresToConnectNameTheirCause(t *testing.T) {
	t.Parallel()
	file, to := writeFile(t, t.TempDir(), "file", nil), t.TempDir()
	receiver := recv(t, to, "--once").start()
	address := receiver.address()
	send(t, address, file, "--secret", secret+"2").start().fails(4, "wrong secret")
	send(t, address, file, "--plain").start().fails(4, "authentication failed")
	send(t, address, file).withoutSecret().start().fails(2, "missing the secret")
	send(t, address, file+"s").start().fails(1, "no such file")
	send(t, address, file, file).start().fails(1, "the same name")
	tool(t, "speedtest", address).start().fails(1, `runs mpsctp for "transfer"`)
	assert.Empty(t, namesIn(t, to))

	// None of these has used up --once.
	send(t, address, file).start().succeeds()
	receiver.succeeds()
	send(t, address, file, "--timeout", "200ms").start().fails(3, "nothing is listening")
}

func TestAnUnreadableFileFailsAlone(t *testing.T) {
	t.Parallel()
	from, err := os.MkdirTemp("", "unreadable") // t.TempDir is closed to other users
	require.NoError(t, err)
	defer os.RemoveAll(from)
	require.NoError(t, os.Chmod(from, 0o755))
	locked, to := writeFile(t, from, "folder/locked", []byte("x")), t.TempDir()
	require.NoError(t, os.Chmod(locked, 0))
	writeFile(t, from, "folder/open", []byte("y"))

	address := recv(t, to).start().address()
	for _, path := range []string{locked, filepath.Dir(locked)} {
		sender := send(t, address, path)
		if os.Getuid() == 0 {
			const nobody = 65534
			sender.cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
			sender.cmd.Dir = from
		}
		sender.start().fails(1, "permission denied")
		assert.Contains(t, sender.stderr.String(), "folder/locked")
	}
	assert.Equal(t, []string{"open"}, namesIn(t, filepath.Join(to, "folder")))
}

func TestAFullDiskStopsBothSides(t *testing.T) {
	t.Parallel()
	from, to := t.TempDir(), t.TempDir()
	mount, unshare := fmt.Sprintf("mount -t tmpfs -o size=256k none %q", to), []string{"unshare", "--map-root-user", "--mount"}
	if tool(t, "--version").after(mount, unshare...).cmd.Run() != nil {
		t.Skip("cannot mount a small file system in a namespace")
	}
	receiver := recv(t, to, "--once").after(mount, unshare...).start()
	files := []string{writeFile(t, from, "first", noise(1, 4<<20)), writeFile(t, from, "second", noise(2, 1<<20))}
	send(t, receiver.address(), files...).start().fails(1, "first: the disk is full")
	receiver.fails(1, "first: the disk is full")
}

func TestAFileThatCannotBeWrittenIsNotSentToItsEnd(t *testing.T) {
	t.Parallel()
	from, to := t.TempDir(), t.TempDir()
	const size = 1 << 30
	large := sparseFile(t, from, size)
	receiver := recv(t, to).after("ulimit -f 200").start()
	sender := send(t, receiver.address(), "--json", "--quiet", large, writeFile(t, from, "small", []byte("x"))).start()
	sender.fails(1, "file too large")
	assert.Less(t, sender.first("summary").Moved, int64(size/2))
	assert.NoFileExists(t, filepath.Join(to, filepath.Base(large)))
	requireContent(t, []byte("x"), filepath.Join(to, "small"))
}

// sparseFile has noise at its start, in its middle and at its end.
func sparseFile(t *testing.T, dir string, size int64) string {
	t.Helper()
	file, err := os.Create(filepath.Join(dir, "large"))
	require.NoError(t, err)
	const patch = 4096
	for i, offset := range []int64{0, size / 2, size - patch} {
		_, err := file.WriteAt(noise(byte(i), patch), offset)
		require.NoError(t, err)
	}
	require.NoError(t, file.Close())
	return file.Name()
}

func requireSameFile(t *testing.T, want, got string) {
	t.Helper()
	out, err := exec.Command("cmp", want, got).CombinedOutput()
	require.NoError(t, err, "%s", out)
}
