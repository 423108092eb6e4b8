package wire

import (
	"math"
	"time"
)

// Backlog is how much of a stream its receiver holds unread.
type Backlog struct {
	Stream StreamID
	// Stopped says that the reader has gone, and data is being discarded.
	Stopped bool
	// Cancelled says so too, and makes Size the reader's CancelCode.
	Cancelled bool
	// Granted makes Size what the stream may have beyond the stream window.
	Granted bool
	Size    uint32
}

// SackSerial orders the PATH SACKs of all paths.
type SackSerial uint32

// After reports whether s was sent after other.
func (s SackSerial) After(other SackSerial) bool { return int32(s-other) > 0 }

// PathSack is the modified SACK. Its blocks name the PSNs that arrived on one
// path; the rest describes the association.
type PathSack struct {
	Sack
	Path   PathID
	Serial SackSerial
	// Highest means nothing unless a block includes it.
	Highest PSN
	// Delay is the time since Highest arrived, in whole microseconds.
	Delay        time.Duration
	StreamWindow uint32
	Backlogs     []Backlog
}

const (
	pathSackFixedSize = 16
	backlogSize       = 8
)

// BacklogsWithin returns how many backlogs the chunk can have, beside its blocks and
// duplicates, within a size.
func (s *PathSack) BacklogsWithin(size int) int {
	const sackFixedSize, entrySize = 16, 4
	return (size - sackFixedSize - entrySize*(len(s.Blocks)+len(s.Duplicates)) - pathSackFixedSize) / backlogSize
}

// Append appends the chunk.
func (s *PathSack) Append(b []byte) []byte {
	start := len(b)
	b = s.appendValue(beginChunk(b, TypePathSack, uint8(s.Path)))
	b = be.AppendUint32(b, uint32(s.Serial))
	b = be.AppendUint32(b, uint32(s.Highest))
	b = be.AppendUint32(b, uint32(min(max(s.Delay.Microseconds(), 0), math.MaxUint32)))
	b = be.AppendUint32(b, s.StreamWindow)
	for _, backlog := range s.Backlogs {
		b = append(be.AppendUint16(b, uint16(backlog.Stream)), 0, flagIf(backlog.Stopped, 1)|flagIf(backlog.Cancelled, 2)|flagIf(backlog.Granted, 4))
		b = be.AppendUint32(b, backlog.Size)
	}
	return endItem(b, start)
}

// Parse decodes the chunk.
func (s *PathSack) Parse(c Chunk) error {
	v, err := s.parseValue(c.Value)
	if err != nil || len(v) < pathSackFixedSize || len(v)%backlogSize != 0 {
		return ErrMalformed
	}
	s.Path = PathID(c.Flags)
	s.Serial = SackSerial(be.Uint32(v))
	s.Highest = PSN(be.Uint32(v[4:]))
	s.Delay = time.Duration(be.Uint32(v[8:])) * time.Microsecond
	s.StreamWindow = be.Uint32(v[12:])
	s.Backlogs = s.Backlogs[:0]
	for v = v[pathSackFixedSize:]; len(v) > 0; v = v[backlogSize:] {
		s.Backlogs = append(s.Backlogs, Backlog{StreamID(be.Uint16(v)), v[3]&1 != 0, v[3]&2 != 0, v[3]&4 != 0, be.Uint32(v[4:])})
	}
	return nil
}
