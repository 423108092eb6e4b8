package trace_test

import (
	"errors"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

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
		{Time: 0.1, Kind: "changed", Conn: 2, Path: trace.Path{State: "failed", Reason: "silent", Role: "ordinary"}},
		{Time: 0.2, Kind: trace.Sample, Conn: 1, Path: trace.Path{
			ID: 3, Remote: netip.MustParseAddrPort("[::1]:9899"), State: "active", Role: "ordinary",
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

func TestAByteOrderMarkIsHonoured(t *testing.T) {
	file := written(t)
	want, err := trace.Read(strings.NewReader(file))
	require.NoError(t, err)
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(file)
	require.NoError(t, err)
	for _, saved := range []string{"\ufeff" + file, wide} {
		got, err := trace.Read(strings.NewReader(saved))
		require.NoError(t, err)
		assert.Equal(t, want, got)
	}
}

func TestBadFilesAreNamedAsSuch(t *testing.T) {
	const ours = `{"format":"mpsctp-trace",`
	for _, c := range [][2]string{
		{"", "the file is empty"},
		{"\ufeff", "the file is empty"},
		{"\n" + written(t), "the first line is blank"},
		{"{\x00}\x00", "not UTF-8"},
		{ours + `"vers`, "not valid JSON at byte 30"},
		{`[1]`, "not a JSON object"},
		{`{"version":1}`, `not a trace: the first line has no "format"`},
		{`{"t":0,"conn":1}`, "lost its header"},
		{`{"format":"qlog","version":"0.3"}`, `the format is "qlog"`},
		{ours + `"version":null}`, `has no "version"`},
		{ours + `"version":"1"}`, `"version" is "1": want a whole number`},
		{ours + `"start":17,"version":2}`, "has version 2"},
		{ours + `"version":1}`, `has no "start"`},
		{ours + `"version":1,"start":"noon"}`, `"start" is "noon": want a time`},
		{written(t) + "{oops\n", "line 4"},
	} {
		_, err := trace.Read(strings.NewReader(c[0]))
		assert.ErrorContains(t, err, c[1], c[0])
	}
}
