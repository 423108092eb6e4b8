package interop

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// patience bounds what should take a moment, with room for a loaded machine.
const patience = 40 * time.Second

func timely(t *testing.T) context.Context {
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(cancel)
	return ctx
}

// messageStream is a stream of either implementation.
type messageStream interface {
	WriteMessage([]byte, mpsctp.MessageOptions) error
	ReadMessage([]byte) (mpsctp.MessageInfo, error)
	SetReadDeadline(time.Time) error
	CloseWrite() error
}

// series is a run of messages, each of which repeats its own number.
type series struct {
	count, size int
	options     mpsctp.MessageOptions
}

func (s series) message(n int) []byte {
	return bytes.Repeat(binary.BigEndian.AppendUint32(nil, uint32(n)), s.size/4+1)[:s.size]
}

func (s series) all() (numbers []int) {
	for n := range s.count {
		numbers = append(numbers, n)
	}
	return numbers
}

func (s series) write(to messageStream) error {
	for n := range s.count {
		if err := to.WriteMessage(s.message(n), s.options); err != nil {
			return err
		}
	}
	return nil
}

// read checks up to limit messages, or those before EOF, and returns their numbers.
func (s series) read(from messageStream, limit int) (numbers []int, err error) {
	if err := from.SetReadDeadline(time.Now().Add(patience)); err != nil {
		return nil, err
	}
	for buf := make([]byte, s.size); len(numbers) < limit; {
		info, err := from.ReadMessage(buf)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return numbers, fmt.Errorf("after %d messages: %w", len(numbers), err)
		}
		n := int(binary.BigEndian.Uint32(buf))
		if !bytes.Equal(buf[:info.Size], s.message(n)) || info.PPID != s.options.PPID {
			return numbers, fmt.Errorf("message %d is damaged: %+v", n, info)
		}
		numbers = append(numbers, n)
	}
	return numbers, nil
}

// readToEOF fails if there is no EOF behind the series.
func (s series) readToEOF(from messageStream) ([]int, error) { return s.read(from, s.count+1) }
