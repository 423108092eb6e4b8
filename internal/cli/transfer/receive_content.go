package transfer

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

// flushPeriod keeps what has come over a slow link from waiting for more.
const flushPeriod = 10 * time.Millisecond

var errDigest = errors.New("its SHA-256 is not the sender's")

func (r *receiver) readContents(ctx context.Context, content *frame.Reader) error {
	for in := range r.offered {
		var err error
		if in.kind == kindFile {
			err = r.report.during(&in.entry, func() error { return r.readFile(ctx, content, in) })
		} else {
			err = put(ctx, r.written, in)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// readFile takes a file's frames, and passes the file on. One that fails goes
// on at once, so that its outcome stops the sender from sending the rest.
func (r *receiver) readFile(ctx context.Context, content *frame.Reader, in *incoming) error {
	over, err := (&writing{incoming: in, report: r.report, spool: r.spool}).run(ctx, content)
	if err != nil {
		return err
	}
	if err := put(ctx, r.written, in); err != nil {
		return err
	}
	for !over {
		f, err := content.Next()
		if err != nil {
			return err
		}
		over = f.Kind != kindData && f.Kind != kindHole
	}
	return nil
}

// writing is a file whose content is arriving.
type writing struct {
	*incoming
	report  *Report
	spool   *spool
	started bool
	// The last so many pending bytes before offset are still in the spool.
	offset  int64
	pending int
	flushed time.Time
}

// run takes frames until the file has failed, or its last has come.
func (w *writing) run(ctx context.Context, content *frame.Reader) (over bool, err error) {
	defer w.spool.wait()
	defer w.flush()
	for over = w.holding.what == declined; !over && w.err == nil && err == nil; err = cmp.Or(err, ctx.Err()) {
		content.ReadInto(w.spool.room()[w.pending:])
		var f *frame.Frame
		if f, err = content.Next(); err == nil {
			over, err = w.take(f)
		}
	}
	return over, err
}

func (w *writing) flush() {
	if w.pending > 0 {
		data := w.spool.hash(w.sum, w.pending)
		w.err = cmp.Or(w.err, w.partial.write(data, w.offset-int64(len(data))))
		w.pending, w.flushed = 0, time.Now()
	}
}

// take acts on a frame, and reports whether it was the file's last. The error
// is the sender's breach of the protocol; the file's own goes into its entry.
func (w *writing) take(f *frame.Frame) (last bool, err error) {
	if size := len(f.Rest()); f.Kind == kindData && w.started && int64(size) <= w.size-w.offset {
		w.offset, w.pending = w.offset+int64(size), w.pending+size
		w.report.move(size)
		if w.pending > spoolSize-frame.MaxBody || time.Since(w.flushed) > flushPeriod {
			w.flush()
		}
		return false, nil
	}
	w.flush()
	w.spool.wait()
	switch {
	case w.err != nil:
		return f.Kind != kindHole, nil
	case f.Kind == kindStart && !w.started && w.holding.what != heldKept:
		return false, w.start(f)
	case f.Kind == kindHole && w.started:
		hole := f.Between(1, min(maxHole, w.size-w.offset))
		w.spool.hashZeros(w.sum, hole)
		w.offset += hole
		w.err = w.partial.extend(w.offset)
		w.report.seek(w.offset)
		return false, f.Err()
	case f.Kind == kindEnd && w.started && w.offset == w.size:
		if f.Text() != string(w.sum.Sum(nil)) {
			w.err = errDigest
			_ = w.partial.discard() // if it stays, it fails the next comparison
		}
	case f.Kind == kindSame && !w.started && w.holding.isFinal():
		w.status, w.attributes = Present, parseAttributes(f)
	case f.Kind == kindDiffers && !w.started:
		w.err = errExists
	case f.Kind == kindGiveUp:
		w.err = senderError(f.Text())
	default:
		return true, f.Unexpected()
	}
	return true, f.Err()
}

func (w *writing) start(f *frame.Frame) error {
	w.started, w.offset, w.attributes = true, f.Count(), parseAttributes(f)
	allocated := w.size
	if f.More() {
		allocated = f.Between(0, w.size)
	}
	switch {
	case f.Err() != nil:
		return f.Err()
	case w.offset == 0:
		w.sum.Reset()
		w.err = w.partial.open(nil)
	case w.holding.what == heldPart && w.holding.size == w.offset && w.offset <= w.size:
		w.report.seek(w.offset)
		w.err = w.partial.open(w.hashed)
	default:
		return f.Unexpected()
	}
	if w.err == nil {
		w.err = w.partial.checkRoom(allocated - w.offset)
	}
	return nil
}
