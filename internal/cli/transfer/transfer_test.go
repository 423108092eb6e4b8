package transfer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// script is what a peer sends on one stream.
type script struct{ bytes.Buffer }

func (s *script) add(kind frame.Kind, body frame.Body) *script {
	_ = frame.Write(s, kind, body) // a buffer takes all
	return s
}

func (s *script) offer(kind frame.Kind, name, detail string, size int64) *script {
	return s.add(kind, (&entry{name: name, detail: detail, attributes: attributes{size, 0o700, time.Unix(1, 0)}}).body())
}

func (s *script) file(offset int64, data, whole string) *script {
	sum := sha256.Sum256([]byte(whole))
	return s.add(kindStart, attributes{offset + int64(len(data)), 0o600, time.Unix(1, 0)}.append(frame.Body{}.Int(offset))).
		add(kindData, frame.Body(data)).add(kindEnd, frame.Body{}.Text(string(sum[:])))
}

func planned() *script { return new(script).add(kindPlan, frame.Body{}.Int(1).Int(5)) }

// playback reads a script, and takes any answer.
type playback struct {
	io.Reader
	io.Writer
}

func receiveScripts(t *testing.T, dir string, overwrite bool, offers, content []byte) (outcomes []Outcome, err error) {
	folder, err := NewFolder(dir, Rules{Overwrite: overwrite})
	require.NoError(t, err)
	report := &Report{OnOutcome: func(o Outcome) { outcomes = append(outcomes, o) }}
	err = folder.newReceiver(playback{bytes.NewReader(offers), io.Discard}, report).run(t.Context(), bytes.NewReader(content), func() {})
	require.Empty(t, folder.claims)
	return outcomes, err
}

func TestContentWithTheWrongDigestIsThrownAway(t *testing.T) {
	dir := t.TempDir()
	offers := planned().offer(kindFile, "file", "", 5).add(kindFinish, nil)
	outcomes, err := receiveScripts(t, dir, false, offers.Bytes(), new(script).file(0, "hellO", "hello").Bytes())
	require.NoError(t, err)
	require.Len(t, outcomes, 1)
	assert.Equal(t, Failed, outcomes[0].Status)
	assert.Contains(t, outcomes[0].Reason, "SHA-256")
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestAPartialFileOfVersion1Resumes(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(dir, ".mpsctp-v1-3b9c358f36f0a31b6ad3e14f.part"), []byte("hel"), 0o400))
	offers := planned().offer(kindFile, "file", "", 5).add(kindFinish, nil)
	_, err := receiveScripts(t, dir, false, offers.Bytes(), new(script).file(3, "lo", "hello").Bytes())
	require.NoError(t, err)
	got, err := os.ReadFile(filepath.Join(dir, "file"))
	require.NoError(t, err)
	assert.Equal(t, "hello", string(got))
}

func TestAFolderThatWasCutOffGetsTheModeThatItWasDue(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("folders have no modes")
	}
	dir := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(dir, "old"), 0o500))
	for name, want := range map[string]fs.FileMode{"old": 0o500, "new": 0o550} {
		offers := planned().add(kindEnter, (&entry{name: name, attributes: attributes{mode: 0o550}}).body())
		_, err := receiveScripts(t, dir, false, offers.Bytes(), nil)
		require.ErrorIs(t, err, frame.ErrEnded)
		_, err = receiveScripts(t, dir, false, offers.offer(kindLeave, "", "", 0).add(kindFinish, nil).Bytes(), nil)
		require.NoError(t, err)
		info, err := os.Stat(filepath.Join(dir, name))
		require.NoError(t, err)
		assert.Equal(t, want, info.Mode().Perm(), name)
	}
	assert.Equal(t, []string{"new", "old"}, tooltest.NamesIn(t, dir))
}

func TestAnEarlierTransferTakesNoFileFromALaterOne(t *testing.T) {
	folder, err := NewFolder(t.TempDir(), Rules{})
	require.NoError(t, err)
	earlier, later := folder.newReceiver(nil, nil), folder.newReceiver(nil, nil)
	kept, late := folder.claim("file", later), folder.claim("file", earlier)
	assert.NoError(t, kept.do(func() error { return nil }))
	assert.ErrorIs(t, late.do(func() error { return nil }), errTakenOver)
}

func TestAFetchTakesOnlyTheNamesThatItAskedFor(t *testing.T) {
	dir := t.TempDir()
	folder, err := NewFolder(dir, Rules{})
	require.NoError(t, err)
	offers := planned().offer(kindFile, ".profile", "", 4).offer(kindFile, "file", "", 5).add(kindFinish, nil)
	r := folder.newReceiver(playback{offers, io.Discard}, new(Report))
	r.requested = Request{Paths: []string{"some/file"}}.names()
	require.NoError(t, r.run(t.Context(), new(script).file(0, "hello", "hello"), func() {}))
	assert.EqualValues(t, 1, r.report.Totals().Failed)
	assert.Equal(t, []string{"file"}, tooltest.NamesIn(t, dir))
}

func TestAReceiverCountsTheFailuresOfEarlierConnections(t *testing.T) {
	folder, err := NewFolder(t.TempDir(), Rules{})
	require.NoError(t, err)
	r := folder.newReceiver(playback{new(script).add(kindPlan, plan{failedBefore: 2}.body()).add(kindFinish, nil), io.Discard}, new(Report))
	require.NoError(t, r.run(t.Context(), new(script), func() {}))
	assert.EqualValues(t, 2, r.report.Totals().Failed)
}

func TestLinkTargets(t *testing.T) {
	for target, inside := range map[string]bool{
		"a": true, ".": true, "./a/": true, "../../a/b": true,
		"": false, "/a": false, "../../..": false, "a/..": false, "../a/../b": false,
	} {
		assert.Equal(t, inside, checkTarget(target, 2) == nil, target)
	}
}

// FuzzReceiver checks that whatever a sender sends, nothing outside the folder is
// touched or pointed to, and that a file that exists stays as it is.
func FuzzReceiver(f *testing.F) {
	offers := planned().offer(kindEnter, "dir", "", 0).offer(kindFile, "file", "", 5).offer(kindLink, "link", "../kept", 0).
		offer(kindLeave, "", "", 0).offer(kindOmitted, "fifo", "why", 0).offer(kindFile, "kept", "", 4).
		offer(kindLink, "out", "..", 0).offer(kindFile, "../out", "", 0).add(kindFinish, nil)
	f.Add(offers.Bytes(), new(script).file(0, "hello", "hello").add(kindDiffers, nil).Bytes())
	f.Add(offers.Bytes(), new(script).add(kindGiveUp, frame.Body{}.Text("why")).file(0, "evil", "evil").Bytes())
	f.Add(offers.Bytes(), new(script).add(kindStart, attributes{size: 9}.append(frame.Body{}.Int(0))).add(kindHole, frame.Body{}.Int(9)).Bytes())
	f.Fuzz(func(t *testing.T, offers, content []byte) {
		outer := t.TempDir()
		inner := filepath.Join(outer, "inner")
		require.NoError(t, os.Mkdir(inner, 0o700))
		require.NoError(t, os.WriteFile(filepath.Join(inner, "kept"), []byte("kept"), 0o600))
		_, _ = receiveScripts(t, inner, false, offers, content)

		require.NoError(t, filepath.WalkDir(outer, func(path string, d fs.DirEntry, _ error) error {
			require.True(t, path == outer || strings.HasPrefix(path+string(filepath.Separator), inner+string(filepath.Separator)), path)
			if target, err := os.Readlink(path); err == nil {
				require.True(t, !filepath.IsAbs(target) && strings.HasPrefix(filepath.Join(path, "..", target), inner), target)
			} else if d.IsDir() {
				_ = os.Chmod(path, 0o700) // to go in, and to clean up
			}
			return nil
		}))
		kept, err := os.ReadFile(filepath.Join(inner, "kept"))
		require.NoError(t, err)
		require.Equal(t, "kept", string(kept))
	})
}

// FuzzSender checks that no replies hang a sender, or make it report success
// while an entry has no outcome.
func FuzzSender(f *testing.F) {
	dir := f.TempDir()
	require.NoError(f, os.WriteFile(filepath.Join(dir, "file"), []byte("hello"), 0o600))
	source, err := Scan(f.Context(), []string{dir}, Selection{})
	require.NoError(f, err)
	sum, outcome := sha256.Sum256([]byte("hel")), Outcome{}.body()
	f.Add(new(script).add(kindHolding, holding{heldPart, 3, true}.body()).add(kindDigest, frame.Body{}.Text(string(sum[:]))).
		add(kindOutcome, outcome).add(kindOutcome, outcome).add(kindOutcome, outcome).add(kindFinished, nil).Bytes())
	f.Add(new(script).add(kindOutcome, outcome).add(kindFinished, nil).Bytes())
	f.Fuzz(func(t *testing.T, replies []byte) {
		ctx, report := t.Context(), new(Report)
		s := newSender(playback{bytes.NewReader(replies), io.Discard}, io.Discard, source, report)
		require.NoError(t, s.offer(ctx))
		if s.readReplies(ctx) == nil {
			totals := report.Totals()
			require.Positive(t, totals.Stored+totals.Present+totals.Failed)
		}
		if len(s.answered) > 0 && s.awaitsDigest == nil {
			require.NoError(t, s.sendFile(ctx, <-s.answered))
		}
	})
}

func BenchmarkSmallFiles(b *testing.B) {
	const files = 10_000
	from, ctx := b.TempDir(), context.Background()
	for i := range files {
		require.NoError(b, os.WriteFile(filepath.Join(from, fmt.Sprint(i)), make([]byte, 1<<10), 0o600))
	}
	source, err := Scan(ctx, []string{from}, Selection{})
	require.NoError(b, err)
	l, err := mpsctp.Listen("127.0.0.1:0", nil)
	require.NoError(b, err)
	defer l.Close()
	for b.Loop() {
		folder, err := NewFolder(b.TempDir(), Rules{})
		require.NoError(b, err)
		client, err := mpsctp.Dial(ctx, l.Addr().String(), nil)
		require.NoError(b, err)
		server, err := l.AcceptConn(ctx)
		require.NoError(b, err)
		received := make(chan error)
		go func() { received <- folder.Receive(ctx, server, new(Report)) }()
		require.NoError(b, Send(ctx, client, source, 0, new(Report)))
		require.NoError(b, <-received)
	}
	b.ReportMetric(float64(files*b.N)/b.Elapsed().Seconds(), "files/s")
}
