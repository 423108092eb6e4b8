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
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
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
	folder, err := OpenFolder(dir, overwrite)
	require.NoError(t, err)
	defer folder.Close()
	report := &Report{OnOutcome: func(o Outcome) { outcomes = append(outcomes, o) }}
	err = folder.receive(t.Context(), playback{bytes.NewReader(offers), io.Discard}, bytes.NewReader(content), report, func() {})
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
	source, err := Scan(f.Context(), []string{dir})
	require.NoError(f, err)
	sum, outcome := sha256.Sum256([]byte("hel")), Outcome{}.body()
	f.Add(new(script).add(kindHolding, holding{heldPart, 3}.body()).add(kindDigest, frame.Body{}.Text(string(sum[:]))).
		add(kindOutcome, outcome).add(kindOutcome, outcome).add(kindOutcome, outcome).add(kindFinished, nil).Bytes())
	f.Add(new(script).add(kindOutcome, outcome).add(kindFinished, nil).Bytes())
	f.Fuzz(func(t *testing.T, replies []byte) {
		ctx, report := t.Context(), new(Report)
		s := newSender(playback{bytes.NewReader(replies), io.Discard}, io.Discard, report)
		require.NoError(t, s.offer(ctx, source))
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
	source, err := Scan(ctx, []string{from})
	require.NoError(b, err)
	l, err := mpsctp.Listen("127.0.0.1:0", nil)
	require.NoError(b, err)
	defer l.Close()
	for b.Loop() {
		folder, err := OpenFolder(b.TempDir(), false)
		require.NoError(b, err)
		client, err := mpsctp.Dial(ctx, l.Addr().String(), nil)
		require.NoError(b, err)
		server, err := l.AcceptConn(ctx)
		require.NoError(b, err)
		received := make(chan error)
		go func() { received <- folder.Receive(ctx, server, new(Report)) }()
		require.NoError(b, Send(ctx, client, source, 0, new(Report)))
		require.NoError(b, <-received)
		require.NoError(b, folder.Close())
	}
	b.ReportMetric(float64(files*b.N)/b.Elapsed().Seconds(), "files/s")
}
