package transfer

import (
	"bytes"
	"context"
	"errors"
	"io"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

// sendContents runs until the context ends. A write fails only when the
// connection has, and then the replies say why: so it goes on taking files,
// lest their reader block.
func (s *sender) sendContents(ctx context.Context) {
	var broken error
	for {
		out, err := take(ctx, s.answered)
		if err != nil {
			return
		}
		if broken == nil {
			broken = s.report.during(&out.entry, func() error { return s.sendFile(ctx, out) })
		}
	}
}

// sendFile returns only the errors that end the whole transfer.
func (s *sender) sendFile(ctx context.Context, out *outgoing) error {
	if out.holding.what == declined {
		return nil
	}
	r, err := openReading(s.source.files, out.local)
	if err != nil {
		return s.giveUp(err)
	}
	defer r.file.Close()
	matches := false
	if out.holding.hasDigest() {
		// Both sides hash at once. An error here only means no match.
		r.sum, err = hashStart(ctx, r.file, out.holding.size, s.report.seek)
		theirs, interrupted := take(ctx, out.digest)
		if interrupted != nil {
			return interrupted
		}
		matches = err == nil && out.holding.size <= r.size && bytes.Equal(theirs, r.sum.Sum(nil))
	}
	switch {
	case matches && !out.holding.isFinal():
		return s.sendFrom(ctx, out.holding.size, r, out)
	case matches && out.holding.size == r.size:
		return s.conclude(ctx, r, kindSame, r.append(nil))
	case out.holding.what == heldKept:
		return frame.Write(s.content, kindDiffers, nil)
	}
	r.sum.Reset()
	return s.sendFrom(ctx, 0, r, out)
}

func (s *sender) sendFrom(ctx context.Context, offset int64, r *reading, out *outgoing) error {
	defer s.spool.wait()
	s.report.seek(offset)
	if !out.holding.takesHoles {
		r.dataEnd = r.size
	}
	if err := frame.Write(s.content, kindStart, r.append(frame.Body{}.Int(offset)).Int(r.allocated)); err != nil {
		return err
	}
	for offset < r.size {
		if out.settled.Load() { // the receiver has failed with it
			return frame.Write(s.content, kindGiveUp, frame.Body{}.Text(""))
		}
		if hole := r.holeAt(offset); hole > 0 {
			if err := frame.Write(s.content, kindHole, frame.Body{}.Int(hole)); err != nil {
				return err
			}
			s.spool.hashZeros(r.sum, hole)
			offset += hole
			s.report.seek(offset)
			continue
		}
		n, err := r.readData(s.spool.room(), offset)
		if err != nil {
			return s.giveUp(err)
		}
		for data := range slices.Chunk(s.spool.hash(r.sum, n), frame.MaxBody) {
			if err := frame.WriteBulk(s.content, kindData, data); err != nil {
				return err
			}
			s.report.move(len(data))
		}
		offset += int64(n)
	}
	s.spool.wait()
	return s.conclude(ctx, r, kindEnd, frame.Body{}.Text(string(r.sum.Sum(nil))))
}

// conclude sends a file's last frame, unless what was read has changed meanwhile.
func (s *sender) conclude(ctx context.Context, r *reading, kind frame.Kind, body frame.Body) error {
	if err := r.checkUnchanged(ctx); err != nil {
		return s.giveUp(err)
	}
	return frame.Write(s.content, kind, body)
}

func (s *sender) giveUp(err error) error {
	if errors.Is(err, io.EOF) {
		err = errChanged
	}
	return frame.Write(s.content, kindGiveUp, frame.Body{}.Text(unreadable(err)))
}
