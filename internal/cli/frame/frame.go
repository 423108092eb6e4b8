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
	// MaxSize is that of a whole frame.
	MaxSize = headerSize + MaxBody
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
	_, err := w.Write(Encode(kind, body))
	return err
}

// WriteBulk is Write without a copy of the body, for a stream that has no other writer.
func WriteBulk(w io.Writer, kind Kind, body Body) error {
	_, err := w.Write(binary.BigEndian.AppendUint32(nil, header(kind, len(body))))
	if err == nil {
		_, err = w.Write(body)
	}
	return err
}

func header(kind Kind, size int) uint32 { return uint32(kind)<<24 | uint32(size) }

// Encode returns a frame, whose body must be at most [MaxBody].
func Encode(kind Kind, body Body) []byte {
	b := NewBuffer(len(body))
	return b.Frame(kind, copy(b.Room(), body))
}

// Buffer lets bulk data be read straight into a frame.
type Buffer []byte

// NewBuffer returns a buffer for bodies of up to size bytes, at most [MaxBody].
func NewBuffer(size int) Buffer { return make(Buffer, headerSize+size) }

// Room returns the place for the body.
func (b Buffer) Room() []byte { return b[headerSize:] }

// Frame returns the frame whose body is the first size bytes of the room.
func (b Buffer) Frame(kind Kind, size int) []byte {
	binary.BigEndian.PutUint32(b, header(kind, size))
	return b[:headerSize+size]
}

// Send writes that frame.
func (b Buffer) Send(w io.Writer, kind Kind, size int) error {
	_, err := w.Write(b.Frame(kind, size))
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
	in     io.Reader
	header [headerSize]byte
	body   []byte
	frame  Frame
}

// NewReader returns a reader that may read ahead in r.
func NewReader(r io.Reader) *Reader { return &Reader{in: bufio.NewReader(r)} }

// NewExactReader returns a reader that takes no more from r than the frames it returns.
func NewExactReader(r io.Reader) *Reader { return &Reader{in: r} }

// Parse reads a message that holds one frame. The frame's body is part of the message.
func Parse(message []byte) (*Frame, error) {
	if len(message) < headerSize || bodySize(message) != len(message)-headerSize {
		return nil, fmt.Errorf("%w: a message is not one frame", ErrMalformed)
	}
	return &Frame{Kind(message[0]), Fields{rest: message[headerSize:]}}, nil
}

func bodySize(header []byte) int { return int(binary.BigEndian.Uint32(header) & (1<<24 - 1)) }

// ErrEnded means that the stream ended where a frame was due.
var ErrEnded = errors.New("the other side closed the connection early")

// Next reads a frame. Protocols mark their own ends, so any end of the stream
// is an error.
func (r *Reader) Next() (*Frame, error) {
	if err := r.fill(r.header[:]); err != nil {
		return nil, err
	}
	size := bodySize(r.header[:])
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

// ReadInto has the bodies of frames put at the start of room from now on, if they fit.
func (r *Reader) ReadInto(room []byte) { r.body = room }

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
