//go:build unix

package main_test

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/printable"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestNamesThatNoSenderWouldUseStayInside(t *testing.T) {
	t.Parallel()
	outer := t.TempDir()
	to := filepath.Join(outer, "inner")
	receiver := tool.Recv(t, to, "--plain", "--once", "--overwrite").Start()
	conn, err := mpsctp.Dial(t.Context(), receiver.Address(), nil)
	require.NoError(t, err)
	defer conn.Abort()

	// Version 1 of the protocol, spelt out.
	const plan, file, link, enter, leave, finish = 1, 2, 3, 5, 6, 7
	offer := func(kind frame.Kind, name, target string) {
		require.NoError(t, frame.Write(conn, kind, frame.Body{}.Text(name).Text(target).Int(0).Int(0o777).Int(0).Int(0)))
	}
	fmt.Fprint(conn, "mpsctp transfer 1\n")
	require.NoError(t, frame.Write(conn, plan, frame.Body{}.Int(0).Int(0)))
	names := []string{"..", ".", "", "../out", "a/../../out", filepath.Join(outer, "out"), "nul\x00", ".mpsctp-v1-00.part"}
	for _, name := range names {
		offer(file, name, "")
		offer(link, name, "target")
		offer(enter, name, "")
		offer(file, "out", "")
		offer(leave, "", "")
	}
	require.NoError(t, frame.Write(conn, finish, nil))
	_, err = io.Copy(io.Discard, conn)
	require.NoError(t, err)

	assert.Equal(t, 1, receiver.Wait())
	assert.Equal(t, 4*len(names), receiver.First("summary").Failed)
	assert.Equal(t, []string{"inner"}, tooltest.NamesIn(t, outer))
	assert.Empty(t, tooltest.NamesIn(t, to))
}

func TestLinksLeadNowhereOutside(t *testing.T) {
	t.Parallel()
	from, to, outside := t.TempDir(), t.TempDir(), t.TempDir()
	victim := tooltest.WriteFile(t, outside, "victim", []byte("untouched"))
	tooltest.WriteFile(t, from, "top/folder/victim", []byte("through a folder's link"))
	tooltest.WriteFile(t, from, "top/file", []byte("over a file's link"))
	for name, target := range map[string]string{"absolute": outside, "up": "../..", "here": "..", "by way of here": "here/.."} {
		require.NoError(t, os.Symlink(target, filepath.Join(from, "top", name)))
	}
	require.NoError(t, os.Mkdir(filepath.Join(to, "top"), 0o755))
	require.NoError(t, os.Symlink(outside, filepath.Join(to, "top/folder")))
	require.NoError(t, os.Symlink(victim, filepath.Join(to, "top/file")))

	sender := tool.Send(t, tool.Recv(t, to, "--overwrite").Start().Address(), filepath.Join(from, "top")).Start()
	assert.Equal(t, 1, sender.Wait())
	assert.Equal(t, 3, strings.Count(sender.Stderr.String(), "points outside"))
	assert.Contains(t, sender.Stderr.String(), "is not a folder")
	assert.Equal(t, []string{"file", "folder", "here"}, tooltest.NamesIn(t, filepath.Join(to, "top")))
	assert.Equal(t, []string{"victim"}, tooltest.NamesIn(t, outside))
	tooltest.RequireContent(t, []byte("untouched"), victim)
}

func TestNamesPutNoControlSequencesOnATerminal(t *testing.T) {
	t.Parallel()
	const name = "\x1b]0;title\a\x1b[2J\r\n\u009b31m\u202e\x7f"
	from := t.TempDir()
	tooltest.WriteFile(t, from, name, []byte("x"))
	require.NoError(t, os.Symlink("/", filepath.Join(from, name+" fails")))
	for _, style := range []string{"--json=false", "--json"} {
		to := t.TempDir()
		receiver := tool.Recv(t, to, "--once", style).Start()
		var address string
		if style == "--json" {
			address = receiver.Address()
		} else {
			address = receiver.Advice()[2]
		}
		assert.Equal(t, 1, tool.Send(t, address, from).Start().Wait())
		assert.Equal(t, 1, receiver.Wait())
		for _, printed := range []string{receiver.Stdout.String(), receiver.Stderr.String()} {
			assert.Contains(t, printed, "0;title")
			assert.NotContains(t, printed, "\n\\u009b")
			assert.False(t, strings.ContainsFunc(strings.ReplaceAll(printed, "\n", ""), printable.Unsafe), "%q", printed)
		}
		tooltest.RequireContent(t, []byte("x"), filepath.Join(to, filepath.Base(from), name))
	}
}
