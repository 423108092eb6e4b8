package mpsctp

import (
	"io"
	"sync"
)

// copyBuffer is four times that of io.Copy: enough for two offloaded sends.
type copyBuffer [128 << 10]byte

var copyBuffers = sync.Pool{New: func() any { return new(copyBuffer) }}

// ReadFrom writes all that r yields. It implements [io.ReaderFrom].
func (s *Stream) ReadFrom(r io.Reader) (int64, error) { return copyPooled(s, r) }

// WriteTo reads up to a clean end. It implements [io.WriterTo].
func (s *Stream) WriteTo(w io.Writer) (int64, error) { return copyPooled(w, s) }

func copyPooled(w io.Writer, r io.Reader) (int64, error) {
	buf := copyBuffers.Get().(*copyBuffer)
	defer copyBuffers.Put(buf)
	// The wrappers keep io.CopyBuffer from calling back here.
	return io.CopyBuffer(struct{ io.Writer }{w}, struct{ io.Reader }{r}, buf[:])
}
