package transfer

import (
	"hash"
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
)

// spoolSize is how much of a file is read or written at once.
const spoolSize = 4 * frame.MaxBody

// spool is two buffers that take turns, so that one is hashed on another core while the
// other is filled. SHA-256 takes as long as all else that either side does with a file.
type spool struct {
	buffers [2][spoolSize]byte
	turn    int
	hashing sync.WaitGroup
}

// room returns the buffer to fill.
func (s *spool) room() []byte { return s.buffers[s.turn][:] }

// hash starts on the first size bytes of the room, and returns them to be read meanwhile.
// Call wait before any other use of sum.
func (s *spool) hash(sum hash.Hash, size int) []byte {
	data := s.room()[:size]
	s.wait()
	if size < frame.MaxBody { // not worth waking a core for
		sum.Write(data)
	} else {
		s.hashing.Go(func() { sum.Write(data) })
	}
	s.turn ^= 1
	return data
}

func (s *spool) wait() { s.hashing.Wait() }

var zeros [64 << 10]byte

func (s *spool) hashZeros(sum hash.Hash, count int64) {
	s.wait()
	for ; count > 0; count -= int64(len(zeros)) {
		sum.Write(zeros[:min(count, int64(len(zeros)))])
	}
}
