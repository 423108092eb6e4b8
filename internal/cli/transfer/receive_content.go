package transfer

import (
	"context"
	"errors"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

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
	over := in.holding.what == declined
	for w := (writing{incoming: in, report: r.report}); !over && in.err == nil; {
		f, err := content.Next()
		if err == nil {
			over, err = w.take(f)
		}
		if err != nil {
			return err
		}
	}
	if err := put(ctx, r.written, in); err != nil {
		return err
	}
	for !over {
		f, err := content.Next()
		if err != nil {
			return err
		}
		over = f.Kind != kindData
	}
	return nil
}

// writing is a file whose content is arriving.
type writing struct {
	*incoming
	report  *Report
	started bool
	offset  int64
}

// take acts on a frame, and reports whether it was the file's last. The error
// is the sender's breach of the protocol; the file's own goes into its entry.
func (w *writing) take(f *frame.Frame) (last bool, err error) {
	switch data := f.Rest(); {
	case f.Kind == kindStart && !w.started && w.holding.what != heldKept:
		return false, w.start(f)
	case f.Kind == kindData && w.started && int64(len(data)) <= w.size-w.offset:
		w.sum.Write(data)
		w.offset, w.err = w.offset+int64(len(data)), w.partial.write(data)
		w.report.move(len(data))
		return false, nil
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
	switch {
	case f.Err() != nil:
		return f.Err()
	case w.offset == 0:
		w.sum.Reset()
		w.err = w.partial.open(nil)
	case w.holding == holding{heldPart, w.offset} && w.offset <= w.size:
		w.report.seek(w.offset)
		w.err = w.partial.open(w.hashed)
	default:
		return f.Unexpected()
	}
	return nil
}
