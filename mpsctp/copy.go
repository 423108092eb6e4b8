package mpsctp

import (
	"io"
	"sync"
)

// copyBuffer is four times that of io.Copy: enough for two offloaded sends.
type copyBuffer [128 << 10]byte

var copyBuffers = sync.Pool{New: func() any { return new(copyBuffer) }}

// ReadFrom writes all that r yields, up to [io.EOF]. It implements
// [io.ReaderFrom].
//
// It is [io.Copy] with a pooled buffer of 128 KiB. The data is copied as often
// as with Write.
func (s *Stream) ReadFrom(r io.Reader) (int64, error) { return copyPooled(s, r) }

// WriteTo writes all that the stream yields to w, up to [io.EOF]. It implements
// [io.WriterTo].
//
// It is [io.Copy] with a pooled buffer of 128 KiB. The data is copied as often
// as with Read.
func (s *Stream) WriteTo(w io.Writer) (int64, error) { return copyPooled(w, s) }

func copyPooled(w io.Writer, r io.Reader) (int64, error) {
	buf := copyBuffers.Get().(*copyBuffer)
	defer copyBuffers.Put(buf)
	// The wrappers keep io.CopyBuffer from calling back here.
	return io.CopyBuffer(struct{ io.Writer }{w}, struct{ io.Reader }{r}, buf[:])
}
