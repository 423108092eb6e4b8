// Package tcp carries an association's packets over TCP, where UDP does not pass. A
// connection is a udp.Socket with one peer. docs/protocol.md has the framing.
package tcp

import (
	"encoding/binary"
	"errors"
	"io"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// preface begins each direction. Its last byte is the framing's version.
const preface = "MPSCTP\x00\x01"

const (
	lengthSize = 2
	minPacket  = wire.HeaderSize + wire.ChunkHeaderSize
	maxPacket  = wire.MaxWholeSize

	firstBuffer, largestBuffer = 2 << 10, 64 << 10
)

var (
	errPreface = errors.New("the other end of the TCP connection does not speak this protocol")
	errLength  = errors.New("a packet of an impossible length has come by TCP")
)

func appendFrame(b, packet []byte) []byte {
	return append(binary.BigEndian.AppendUint16(b, uint16(len(packet))), packet...)
}

// frameReader cuts a byte stream into packets. Its buffer grows only with what has
// really arrived.
type frameReader struct {
	from io.Reader
	// buf holds what has been read, of which the first taken bytes have been returned.
	buf     []byte
	taken   int
	greeted bool
	packets [][]byte // reused
}

// read returns the packets that one read completes, which are valid until the next.
// There may be some along with an error. With bulk, it may buffer more than a packet.
func (r *frameReader) read(bulk bool) ([][]byte, error) {
	r.makeRoom(bulk)
	n, readErr := r.from.Read(r.buf[len(r.buf):cap(r.buf)])
	r.buf, r.packets = r.buf[:len(r.buf)+n], r.packets[:0]
	if err := r.parse(); err != nil {
		return r.packets, err
	}
	return r.packets, readErr
}

func (r *frameReader) makeRoom(bulk bool) {
	rest, size := r.buf[r.taken:], cap(r.buf)
	if len(rest) == size || bulk && len(r.buf) == size && size < largestBuffer {
		r.buf = make([]byte, 0, max(2*size, firstBuffer))
	}
	r.buf, r.taken = append(r.buf[:0], rest...), 0
}

func (r *frameReader) parse() error {
	if !r.greeted {
		n := min(len(r.buf), len(preface))
		if string(r.buf[:n]) != preface[:n] {
			return errPreface
		}
		if n < len(preface) {
			return nil
		}
		r.greeted, r.taken = true, n
	}
	for rest := r.buf[r.taken:]; len(rest) >= lengthSize; rest = r.buf[r.taken:] {
		size := int(binary.BigEndian.Uint16(rest))
		if size < minPacket || size > maxPacket {
			return errLength
		}
		end := lengthSize + size
		if end > len(rest) {
			break
		}
		r.packets, r.taken = append(r.packets, rest[lengthSize:end:end]), r.taken+end
	}
	return nil
}
