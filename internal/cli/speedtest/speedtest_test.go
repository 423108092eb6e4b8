package speedtest

import (
	"bytes"
	"io"
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func TestPathsShareTheTotalByWhatTheyDeliveredInTheTest(t *testing.T) {
	uses := startUsage([]mpsctp.Path{{ID: 0, BytesAcked: 5000, BytesLost: 700}})
	uses.readRTTs([]mpsctp.Path{{ID: 0, State: pathmgr.Active, RTT: 30 * time.Millisecond}})
	paths := []mpsctp.Path{
		{ID: 0, State: pathmgr.Active, BytesAcked: 5900, BytesLost: 800, RTT: 10 * time.Millisecond},
		{ID: 1, State: pathmgr.Closed, BytesAcked: 300},
		{ID: 2, State: pathmgr.Closed},
	}
	uses.finish(paths)
	assert.Equal(t, []PathResult{
		{paths[0], 75 * units.Mbit, 20 * time.Millisecond, 0.1},
		{paths[1], 25 * units.Mbit, 0, 0},
	}, uses.divide(100*units.Mbit, paths))
}

// shortWriter ends a download that a request has made endless.
type shortWriter struct{ writes int }

func (w *shortWriter) Write(p []byte) (int, error) {
	w.writes--
	if w.writes < 0 {
		return 0, io.ErrShortWrite
	}
	return len(p), nil
}

// streamless has one path, and no streams.
type streamless struct{}

func (streamless) Paths() []mpsctp.Path                { return []mpsctp.Path{{}} }
func (streamless) OpenStream() (*mpsctp.Stream, error) { return nil, mpsctp.ErrLimit }
func (streamless) OpenStreamID(mpsctp.StreamID) (*mpsctp.Stream, error) {
	return nil, mpsctp.ErrLimit
}

func FuzzServer(f *testing.F) {
	var wire bytes.Buffer
	for _, step := range []struct {
		kind frame.Kind
		body frame.Body
	}{
		{kindRequest, Test{Direction: Upload, Duration: time.Second}.body()},
		{kindData, frame.Body("data")},
		{kindEnd, nil},
		{kindPaths, usage{0: {acked: 4}}.body()},
		{kindRequest, Test{Direction: Download, Duration: time.Second, Size: 10, Limit: units.Mbit}.body()},
		{kindReady, nil},
		{kindProgress, frame.Body{}.Int(5).Int(500)},
		{kindCount, frame.Body{}.Int(10).Int(1000)},
		{kindGoodbye, nil},
	} {
		require.NoError(f, frame.Write(&wire, step.kind, step.body))
	}
	f.Add(wire.Bytes())
	f.Fuzz(func(t *testing.T, wire []byte) {
		p := peer{&shortWriter{20}, frame.NewReader(bytes.NewReader(wire)), streamless{}, Observer{
			OnStart: func(Test, func() int64) func() { return func() {} },
			OnResult: func(r Result) {
				for _, figure := range []float64{float64(r.Rate()), float64(r.Paths[0].Rate), r.Paths[0].Loss} {
					require.True(t, figure >= 0 && !math.IsInf(figure, 0), "%+v", r)
				}
			},
		}}
		_ = p.serve(t.Context())
	})
}
