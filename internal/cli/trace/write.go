package trace

import (
	"encoding/json"
	"io"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// Writer writes a trace, a line per call of Write, so that a program that is
// killed leaves all but its last moment. It is safe for concurrent use.
type Writer struct {
	start time.Time

	mu  sync.Mutex
	out *json.Encoder
	err error
}

// NewWriter writes the header of a trace that starts at the given time.
func NewWriter(w io.Writer, start time.Time) *Writer {
	out := json.NewEncoder(w)
	return &Writer{start: start, out: out, err: out.Encode(Header{format, Version, start})}
}

// Event records a change to a path.
func (w *Writer) Event(conn ConnID, e mpsctp.Event) {
	w.write(e.Time, Kind(e.Kind.String()), conn, e.Path)
}

// Sample records a connection's paths as they are at the given time.
func (w *Writer) Sample(conn ConnID, at time.Time, paths []mpsctp.Path) {
	for _, p := range paths {
		w.write(at, Sample, conn, p)
	}
}

// Err returns the first error, after which nothing more was written.
func (w *Writer) Err() error {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.err
}

func (w *Writer) write(at time.Time, kind Kind, conn ConnID, p mpsctp.Path) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil {
		w.err = w.out.Encode(Record{float64(at.Sub(w.start).Microseconds()) / 1e6, kind, conn, PathOf(p)})
	}
}
