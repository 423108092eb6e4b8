package trace_test

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func written(t *testing.T) string {
	var file strings.Builder
	start := time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)
	w := trace.NewWriter(&file, start)
	w.Sample(1, start.Add(200*time.Millisecond), []mpsctp.Path{{
		ID: 3, Remote: netip.MustParseAddrPort("[::1]:9899"), State: pathmgr.Active,
		RTT: 1500 * time.Microsecond, Window: 9000, InFlight: 4500, Rate: 1000, BytesAcked: 1 << 33,
	}})
	w.Event(2, mpsctp.Event{
		Time: start.Add(100 * time.Millisecond), Kind: mpsctp.PathChanged,
		Path: mpsctp.Path{State: pathmgr.Failed, Err: errors.New("silent")},
	})
	require.NoError(t, w.Err())
	return file.String()
}

func TestRecordsComeBackInOrderOfTime(t *testing.T) {
	got, err := trace.Read(strings.NewReader(written(t)))
	require.NoError(t, err)
	assert.Equal(t, []trace.Record{
		{Time: 0.1, Kind: "changed", Conn: 2, Path: trace.Path{State: "failed", Reason: "silent"}},
		{Time: 0.2, Kind: trace.Sample, Conn: 1, Path: trace.Path{
			ID: 3, Remote: netip.MustParseAddrPort("[::1]:9899"), State: "active",
			RTT: 1.5, Window: 9000, InFlight: 4500, Estimate: 8000, BytesAcked: 1 << 33,
		}},
	}, got.Records)
}

func TestALastLineThatWasCutShortIsLeftOut(t *testing.T) {
	file := written(t)
	got, err := trace.Read(strings.NewReader(file[:len(file)-20]))
	require.NoError(t, err)
	assert.Len(t, got.Records, 1)
}

func TestBadFilesAreNamedAsSuch(t *testing.T) {
	for file, want := range map[string]string{
		"":                                      "not a trace",
		`{"version":1}`:                         "not a trace",
		`{"format":"mpsctp-trace","version":2}`: "version 2",
		written(t) + "{oops\n":                  "line 4",
	} {
		_, err := trace.Read(strings.NewReader(file))
		assert.ErrorContains(t, err, want)
	}
}
