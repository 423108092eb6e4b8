package display

import (
	"encoding/json"
	"net/netip"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/vbauerster/cupwriter"

	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// steady is a transfer at a megabyte a second, which has resumed at 40 of 100.
func steady(label string) Job {
	start := time.Now()
	moved := func() int64 { return time.Since(start).Microseconds() }
	return Job{
		Period:   5 * time.Second,
		Progress: func() Progress { return Progress{Label: label, Moved: moved(), Done: 40e6 + moved(), Total: 100e6} },
		Paths: func() []mpsctp.Path {
			return []mpsctp.Path{{ID: 1, State: pathmgr.Closed}, {
				Interface: "wlan0", Remote: netip.MustParseAddrPort("192.0.2.1:9899"), State: pathmgr.Active,
				RTT: 12300 * time.Microsecond, Loss: 0.015, BytesSent: moved(), BytesAcked: moved(),
			}}
		},
	}
}

const steadyPath = "  active      8 Mbit/s  rtt  12.3 ms  loss  1.5%  wlan0 > 192.0.2.1:9899\n"

func show(c *Console, job Job, d time.Duration) {
	hide := c.Show(job)
	time.Sleep(d + time.Millisecond)
	hide()
}

func TestPlainProgressLeavesResumedBytesOutOfTheRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		show(New(nil, &log, Style{}), steady("file"), 5*time.Second)
		assert.Equal(t, "file:  45%     45 MB of 100 MB      8 Mbit/s  ETA 55s\n"+steadyPath, log.String())
	})
}

func TestATerminalIsDrawnOnWithinItsWidthAndWiped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		c := New(nil, &log, Style{})
		c.screen = cupwriter.New(&log, true)
		show(c, steady("\x1b"+strings.Repeat("写", 60)), refreshPeriod)
		assert.Equal(t, `\x1b`+strings.Repeat("写", 37)+"…\n"+
			"[==========                ]  40%   40.2 MB of 100 MB      8 Mbit/s  ETA 1m0s  \n"+
			steadyPath+"\r\x1b[3A\x1b[J", log.String())
	})
}

func TestJSONKeepsANameExactly(t *testing.T) {
	const name = "a\x1b\x7f\u009b\u202e写"
	var out strings.Builder
	New(&out, nil, Style{JSON: true}).Result("file", Fields{"path": name})
	assert.Equal(t, `{"event":"file","path":"a\u001b\u007f\u009b\u202e写"}`+"\n", out.String())
	var got struct{ Path string }
	require.NoError(t, json.Unmarshal([]byte(out.String()), &got))
	assert.Equal(t, name, got.Path)
}
