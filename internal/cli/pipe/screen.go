package pipe

import (
	"io"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

// screen holds back a first write that is another command's greeting. That command
// sends nothing else, so whatever follows shows that it was data after all.
type screen struct {
	out      io.Writer
	started  bool
	held     []byte
	mismatch error
}

func (s *screen) Write(p []byte) (int, error) {
	if !s.started {
		s.started, s.mismatch = true, frame.Mismatch(p, "pipe")
		if s.mismatch != nil {
			s.held = slices.Clone(p)
			return len(p), nil
		}
	}
	if s.mismatch != nil {
		s.mismatch = nil
		if _, err := s.out.Write(s.held); err != nil {
			return 0, err
		}
	}
	return s.out.Write(p)
}
