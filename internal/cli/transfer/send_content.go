package transfer

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"os"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

var errChanged = errors.New("it changed while it was being read")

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
	r, err := openReading(out.local)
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
		return s.sendFrom(out.holding.size, r, out)
	case matches && out.holding.size == r.size:
		return s.conclude(r, kindSame, r.append(nil))
	case out.holding.what == heldKept:
		return frame.Write(s.content, kindDiffers, nil)
	}
	r.sum.Reset()
	return s.sendFrom(0, r, out)
}

func (s *sender) sendFrom(offset int64, r *reading, out *outgoing) error {
	s.report.seek(offset)
	if err := frame.Write(s.content, kindStart, r.append(frame.Body{}.Int(offset))); err != nil {
		return err
	}
	for room := s.buffer.Room(); offset < r.size; {
		if out.settled.Load() { // the receiver has failed with it
			return frame.Write(s.content, kindGiveUp, frame.Body{}.Text(""))
		}
		n, err := r.file.ReadAt(room[:min(int64(len(room)), r.size-offset)], offset)
		if err != nil {
			return s.giveUp(err)
		}
		r.sum.Write(room[:n])
		if err := s.buffer.Send(s.content, kindData, n); err != nil {
			return err
		}
		offset += int64(n)
		s.report.move(n)
	}
	return s.conclude(r, kindEnd, frame.Body{}.Text(string(r.sum.Sum(nil))))
}

// conclude sends a file's last frame, unless the file changed meanwhile.
func (s *sender) conclude(r *reading, kind frame.Kind, body frame.Body) error {
	info, err := r.file.Stat()
	if err == nil && (info.Size() != r.size || !info.ModTime().Equal(r.modified)) {
		err = errChanged
	}
	if err != nil {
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

// reading is an open file, as it was when it was opened.
type reading struct {
	file *os.File
	attributes
	sum hash.Hash
}

func openReading(local string) (*reading, error) {
	file, err := os.Open(local)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err != nil {
		file.Close()
		return nil, err
	}
	return &reading{file, attributesOf(info), sha256.New()}, nil
}
