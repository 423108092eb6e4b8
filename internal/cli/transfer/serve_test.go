package transfer

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func listOf(t *testing.T, shelf *Shelf, request Request) (paths []string, err error) {
	l, err := mpsctp.Listen(tooltest.AnyPort, nil)
	require.NoError(t, err)
	defer l.Close()
	client, err := mpsctp.Dial(t.Context(), l.Addr().String(), nil)
	require.NoError(t, err)
	server, err := l.AcceptConn(t.Context())
	require.NoError(t, err)
	go func() { _ = shelf.Serve(t.Context(), server, nil) }()
	err = List(t.Context(), client, request, func(l Listed) { paths = append(paths, l.Path) })
	return paths, err
}

func TestAServerRefusesWhatIsOverItsLimits(t *testing.T) {
	dir := t.TempDir()
	for i := range 3 {
		tooltest.WriteFile(t, dir, fmt.Sprint("many/", i), nil)
	}
	shelf, err := NewShelf(dir)
	require.NoError(t, err)
	many := Request{Paths: []string{"many"}}
	paths, err := listOf(t, shelf, many)
	require.NoError(t, err)
	assert.Equal(t, []string{"many/0", "many/1", "many/2"}, paths)

	_, err = listOf(t, shelf, Request{Paths: slices.Repeat(many.Paths, maxPaths+1)})
	assert.ErrorContains(t, err, "at most 4096 paths")
	shelf.maxNames = 2
	_, err = listOf(t, shelf, many)
	assert.ErrorContains(t, err, "more than 2 names")
	require.NoError(t, shelf.requests.Acquire(t.Context(), maxRequests))
	_, err = listOf(t, shelf, many)
	assert.ErrorContains(t, err, "busy with 256 requests")
}

// FuzzRequest checks that no request is shown what lies outside the served folder.
func FuzzRequest(f *testing.F) {
	outer := f.TempDir()
	served := filepath.Join(outer, "served")
	require.NoError(f, os.MkdirAll(filepath.Join(served, "folder"), 0o700))
	require.NoError(f, os.WriteFile(filepath.Join(outer, "hidden"), nil, 0o600))
	_ = os.Symlink("..", filepath.Join(served, "up")) // if the system has links
	root, err := os.OpenRoot(served)
	require.NoError(f, err)
	defer root.Close()
	exclude, err := ParseExclude("/f*/")
	require.NoError(f, err)
	for _, named := range []string{".", "folder", "up", "up/hidden", "../hidden", "folder/../.."} {
		var wire bytes.Buffer
		require.NoError(f, Request{Paths: []string{named}, Selection: Selection{Excludes: []Exclude{exclude}}, after: cursor{"a", true}}.write(&wire))
		f.Add(wire.Bytes())
	}
	f.Fuzz(func(t *testing.T, wire []byte) {
		_ = readListing(frame.NewReader(bytes.NewReader(wire)), func(Listed) {})
		request, err := readRequest(frame.NewReader(bytes.NewReader(wire)))
		if err != nil {
			return
		}
		source, listing := &Source{files: root, tops: request.tops(), Selection: request.Selection, after: request.after}, new(bytes.Buffer)
		_ = source.list(listing)
		_ = readListing(frame.NewReader(listing), func(l Listed) { require.NotEqual(t, "hidden", filepath.Base(l.Path)) })
		if source.checkTops() == nil {
			require.NoError(t, newSender(playback{nil, io.Discard}, io.Discard, source, new(Report)).offer(t.Context()))
			require.NotContains(t, filesOf(walked(t, source)), "hidden")
		}
	})
}
