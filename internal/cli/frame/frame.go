// Package frame is the encoding that the tool's protocols share: a greeting,
// and then frames of a kind byte, a 24-bit length and a body.
package frame

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"slices"
)

const (
	headerSize = 4
	// MaxBody bounds what a peer can make a reader hold.
	MaxBody = 64 << 10
)

// ErrMalformed means that the peer has not kept to the protocol.
var ErrMalformed = errors.New("the other side broke the protocol")

// Kind says what a frame's body holds. Each protocol has its own.
type Kind uint8

// Write writes a frame in one call, so that goroutines can share a stream.
func Write(w io.Writer, kind Kind, body Body) error {
	if len(body) > MaxBody {
		return fmt.Errorf("a frame of %d bytes is too large", len(body))
	}
	b := NewBuffer(len(body))
	return b.Send(w, kind, copy(b.Room(), body))
}

// Buffer lets bulk data be read straight into a frame.
type Buffer []byte

// NewBuffer returns a buffer for bodies of up to size bytes, at most [MaxBody].
func NewBuffer(size int) Buffer { return make(Buffer, headerSize+size) }

// Room returns the place for the body.
func (b Buffer) Room() []byte { return b[headerSize:] }

// Send writes a frame whose body is the first size bytes of the room.
func (b Buffer) Send(w io.Writer, kind Kind, size int) error {
	binary.BigEndian.PutUint32(b, uint32(kind)<<24|uint32(size))
	_, err := w.Write(b[:headerSize+size])
	return err
}

// Frame is a frame that has been read. Its body lasts until the next is read.
type Frame struct {
	Kind Kind
	Fields
}

// Unexpected returns the error for a frame that has no place where it came.
func (f *Frame) Unexpected() error {
	return fmt.Errorf("%w: unexpected frame of kind %d", ErrMalformed, f.Kind)
}

// Reader reads frames.
type Reader struct {
	in     *bufio.Reader
	header [headerSize]byte
	body   []byte
	frame  Frame
}

// NewReader returns a reader that may read ahead in r.
func NewReader(r io.Reader) *Reader { return &Reader{in: bufio.NewReader(r)} }

// ErrEnded means that the stream ended where a frame was due.
var ErrEnded = errors.New("the other side closed the connection early")

// Next reads a frame. Protocols mark their own ends, so any end of the stream
// is an error.
func (r *Reader) Next() (*Frame, error) {
	if err := r.fill(r.header[:]); err != nil {
		return nil, err
	}
	size := int(binary.BigEndian.Uint32(r.header[:]) & (1<<24 - 1))
	if size > MaxBody {
		return nil, fmt.Errorf("%w: a frame of %d bytes", ErrMalformed, size)
	}
	r.body = slices.Grow(r.body[:0], size)[:size]
	if err := r.fill(r.body); err != nil {
		return nil, err
	}
	r.frame = Frame{Kind(r.header[0]), Fields{rest: r.body}}
	return &r.frame, nil
}

// Expect reads a frame that must be of the given kind.
func (r *Reader) Expect(kind Kind) (*Frame, error) {
	f, err := r.Next()
	if err == nil && f.Kind != kind {
		return nil, f.Unexpected()
	}
	return f, err
}

func (r *Reader) fill(p []byte) error {
	_, err := io.ReadFull(r.in, p)
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrEnded
	}
	return err
}
