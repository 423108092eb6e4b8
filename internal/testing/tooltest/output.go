package tooltest

import (
	"bytes"
	"encoding/json"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
)

// Output is what a process has printed so far.
type Output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// Event is a line of --json, with the members that tests look at.
type Event struct {
	Event, Address, Local, Remote, Path, Status, SHA256, Direction, Message string

	Stored, Present, Failed int
	Bytes                   int64
	Interrupted             bool
	Seconds                 float64
	Moved                   int64   `json:"moved_bytes"`
	Rate                    float64 `json:"rate_bps"`
	Paths                   []struct {
		Remote string
		Rate   float64 `json:"rate_bps"`
		RTT    float64 `json:"rtt_ms"`
	}
}

// Events returns the whole lines that have the given event name.
func (o *Output) Events(t *testing.T, name string) (events []Event) {
	t.Helper()
	for line := range strings.Lines(o.String()) {
		var e Event
		if strings.HasSuffix(line, "\n") {
			require.NoError(t, json.Unmarshal([]byte(line), &e), line)
		}
		if e.Event == name {
			events = append(events, e)
		}
	}
	return events
}
