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

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

func TestThePrintedCommandSendsATree(t *testing.T) {
	t.Parallel()
	from, to := filepath.Join(t.TempDir(), "my tree"), t.TempDir()
	for i, name := range []string{"empty", "with space.txt", "写真/ملف नमस्ते 🙂", "-rf", "deep/er/still", strings.Repeat("n", 255)} {
		path := tooltest.WriteFile(t, from, name, tooltest.Noise(1, i*i*20_000))
		require.NoError(t, os.Chmod(path, []fs.FileMode{0o600, 0o755, 0o444}[i%3]))
		require.NoError(t, os.Chtimes(path, time.Time{}, time.Unix(1e9+int64(i), 123456789)))
	}
	require.NoError(t, os.Mkdir(filepath.Join(from, "hollow"), 0o500))
	require.NoError(t, os.Symlink("../../empty", filepath.Join(from, "deep/er/link")))

	receiver := tool.Command(t, "recv", "--once", "--listen", tooltest.AnyPort, "--dir", to).WithoutSecret().Start()
	words := receiver.Advice()
	require.Equal(t, []string{"mpsctp", "send", "--secret"}, words[:3])
	words[len(words)-1] = from + "/"
	sender := tool.Command(t, words[1:]...).WithoutSecret().Start().Succeeds()
	assert.Equal(t, tooltest.DescribeTree(t, from), tooltest.DescribeTree(t, filepath.Join(to, "my tree")))
	assert.Contains(t, sender.Stdout.String(), "Sent 7 files")
	assert.Contains(t, receiver.Succeeds().Stdout.String(), "my tree/写真/ملف नमस्ते 🙂\n")
}

func TestAnExistingFileIsKeptUnlessAsked(t *testing.T) {
	t.Parallel()
	from, to := t.TempDir(), t.TempDir()
	files := []string{tooltest.WriteFile(t, from, "same", []byte("same")), tooltest.WriteFile(t, from, "other", []byte("new")), "--json"}
	tooltest.WriteFile(t, to, "same", []byte("same"))
	other := tooltest.WriteFile(t, to, "other", []byte("old"))

	keeper := tool.Recv(t, to, "--once").Start()
	sender := tool.Send(t, keeper.Address(), files...).Start()
	sender.Fails(1, "other: the receiver cannot store it: a different file of that name exists (recv --overwrite")
	assert.Equal(t, fmt.Sprintf("%x", sha256.Sum256([]byte("same"))), sender.First("file").SHA256)
	assert.Equal(t, 1, keeper.Wait())
	tooltest.RequireContent(t, []byte("old"), other)

	summary := tool.Send(t, tool.Recv(t, to, "--overwrite").Start().Address(), files...).Start().Succeeds().First("summary")
	assert.Equal(t, []int{1, 1, 3}, []int{summary.Stored, summary.Present, int(summary.Moved)})
	tooltest.RequireContent(t, []byte("new"), other)
	assert.Equal(t, []string{"other", "same"}, tooltest.NamesIn(t, to))
}

func TestFailuresToConnectNameTheirCause(t *testing.T) {
	t.Parallel()
	file, to := tooltest.WriteFile(t, t.TempDir(), "file", nil), t.TempDir()
	receiver := tool.Recv(t, to, "--once").Start()
	address := receiver.Address()
	tool.Send(t, address, file, "--secret", tooltest.Secret+"2").Start().Fails(4, "wrong secret")
	tool.Send(t, address, file, "--plain").Start().Fails(4, "authentication failed")
	tool.Send(t, address, file).WithoutSecret().Start().Fails(2, "missing the secret")
	tool.Send(t, address, file+"s").Start().Fails(1, "no such file")
	tool.Send(t, address, file, file).Start().Fails(1, "the same name")
	tool.Command(t, "speedtest", address).Start().Fails(1, `runs mpsctp for "transfer"`)
	assert.Empty(t, tooltest.NamesIn(t, to))

	// None of these has used up --once.
	tool.Send(t, address, file).Start().Succeeds()
	receiver.Succeeds()
	tool.Send(t, address, file, "--timeout", "200ms").Start().Fails(3, "nothing is listening")
}

func TestAnUnreadableFileFailsAlone(t *testing.T) {
	t.Parallel()
	from, err := os.MkdirTemp("", "unreadable") // t.TempDir is closed to other users
	require.NoError(t, err)
	defer os.RemoveAll(from)
	require.NoError(t, os.Chmod(from, 0o755))
	locked, to := tooltest.WriteFile(t, from, "folder/locked", []byte("x")), t.TempDir()
	require.NoError(t, os.Chmod(locked, 0))
	tooltest.WriteFile(t, from, "folder/open", []byte("y"))

	address := tool.Recv(t, to).Start().Address()
	for _, path := range []string{locked, filepath.Dir(locked)} {
		sender := tool.Send(t, address, path)
		if os.Getuid() == 0 {
			const nobody = 65534
			sender.Cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
			sender.Cmd.Dir = from
		}
		sender.Start().Fails(1, "permission denied")
		assert.Contains(t, sender.Stderr.String(), "folder/locked")
	}
	assert.Equal(t, []string{"open"}, tooltest.NamesIn(t, filepath.Join(to, "folder")))
}

func TestAFullDiskStopsBothSides(t *testing.T) {
	t.Parallel()
	from, to := t.TempDir(), t.TempDir()
	receiver := onTmpfs(t, tool.Recv(t, to, "--once"), to, "size=256k")
	files := []string{tooltest.WriteFile(t, from, "first", tooltest.Noise(1, 4<<20)), tooltest.WriteFile(t, from, "second", tooltest.Noise(2, 1<<20))}
	tool.Send(t, receiver.Address(), files...).Start().Fails(1, "the disk is full")
	receiver.Fails(1, "the disk is full")
}

func TestAFileThatCannotBeWrittenIsNotSentToItsEnd(t *testing.T) {
	t.Parallel()
	from, to := t.TempDir(), t.TempDir()
	const size = 1 << 30
	large := sparseFile(t, from, size)
	receiver := tool.Recv(t, to).After("ulimit -f 200").Start()
	sender := tool.Send(t, receiver.Address(), "--json", "--quiet", large, tooltest.WriteFile(t, from, "small", []byte("x"))).Start()
	sender.Fails(1, "file too large")
	assert.Less(t, sender.First("summary").Moved, int64(size/2))
	assert.NoFileExists(t, filepath.Join(to, filepath.Base(large)))
	tooltest.RequireContent(t, []byte("x"), filepath.Join(to, "small"))
}

// sparseFile has noise at its start, in its middle and at its end.
func sparseFile(t *testing.T, dir string, size int64) string {
	t.Helper()
	file, err := os.Create(filepath.Join(dir, "large"))
	require.NoError(t, err)
	const patch = 4096
	for i, offset := range []int64{0, size / 2, size - patch} {
		_, err := file.WriteAt(tooltest.Noise(byte(i), patch), offset)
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
