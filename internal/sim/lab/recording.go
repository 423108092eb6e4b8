package lab

import (
	"bytes"
	"path/filepath"
	"strings"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
)

// slotSize is the bytes that each line of a recording can deliver.
const slotSize = 1500

// recordings are the files that the links' traces name. Each is read once.
type recordings struct {
	dir    string
	byPath map[string]*netsim.Trace
	slots  int64
}

// loadTraces reads the links' recordings. Their names are relative to dir.
func (s *Scenario) loadTraces(dir string) *fault {
	r := recordings{dir: dir, byPath: map[string]*netsim.Trace{}}
	return each("links", s.Links, 1, maxLinks, func(_ int, l Link) *fault {
		if l.Trace == nil {
			return nil
		}
		return r.load(l.Trace)
	})
}

func (r *recordings) load(t *Trace) *fault {
	const field = "trace.file"
	if strings.TrimSpace(t.File) == "" {
		return userfile.Faultf(field, "is empty")
	}
	path := filepath.Clean(t.File)
	if !filepath.IsAbs(path) {
		path = filepath.Join(r.dir, path)
	}
	if r.byPath[path] == nil {
		slots, err := readRecording(path)
		if err != nil {
			return userfile.Faultf(field, "%q: %v", path, err)
		}
		r.byPath[path], r.slots = slots, r.slots+lapBytes(slots)/slotSize
	}
	t.slots = r.byPath[path]
	return unless(r.slots <= maxSlots, field, "the trace files so far have %d lines, and the limit is %d", r.slots, maxSlots)
}

func readRecording(path string) (*netsim.Trace, error) {
	text, err := userfile.ReadText(path, maxTraceMiB)
	if err != nil {
		return nil, err
	}
	return netsim.ReadTrace(bytes.NewReader(text))
}

// lapBytes takes the second lap, which has the slots at both of a lap's ends.
func lapBytes(t *netsim.Trace) int64 { return t.Bytes(2*t.Length()) - t.Bytes(t.Length()) }

func (t *Trace) meanRate() units.Rate { return units.RateOf(lapBytes(t.slots), t.slots.Length()) }

// bytes returns how many the link can deliver between two times of a run.
func (t *Trace) bytes(from, to units.Duration) int64 {
	return t.slots.Bytes(time.Duration(t.Start+to)) - t.slots.Bytes(time.Duration(t.Start+from))
}
