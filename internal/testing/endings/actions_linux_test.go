package endings

import (
	"bytes"
	"crypto/rand"
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// end is one side of a connection, and what can befall it.
type end struct {
	net.Conn
	peer *end
	// After vanish the peer hears nothing more. After restart, which follows it,
	// the host is back and knows nothing of the connection.
	abort, vanish, restart func() error

	sent, received bytes.Buffer
	sawEOF         bool
	begun          chan error
}

// requireIntact checks that what was read is what was sent, and all of it if
// io.EOF came.
func (e *end) requireIntact(t *testing.T) {
	require.True(t, bytes.HasPrefix(e.peer.sent.Bytes(), e.received.Bytes()), "the content differs")
	if e.sawEOF {
		require.Equal(t, e.peer.sent.Len(), e.received.Len())
	}
}

type action func(*end) error

func closes(e *end) error      { return e.Close() }
func closesWrite(e *end) error { return e.Conn.(interface{ CloseWrite() error }).CloseWrite() }
func aborts(e *end) error      { return e.abort() }
func vanishes(e *end) error    { return e.vanish() }
func restarts(e *end) error    { return e.restart() }
func expires(e *end) error     { return e.SetDeadline(time.Now().Add(20 * time.Millisecond)) }
func renews(e *end) error      { return e.SetDeadline(time.Now().Add(patience)) }

func readsOne(e *end) error {
	_, err := io.CopyN(&e.received, e.Conn, 1)
	return err
}

func readsAll(e *end) error {
	if _, err := e.received.ReadFrom(e.Conn); err != nil {
		return err
	}
	e.sawEOF = true
	return io.EOF
}

func sends(size int) action {
	return func(e *end) error {
		data := make([]byte, size)
		rand.Read(data)
		n, err := e.Write(data)
		e.sent.Write(data[:n])
		return err
	}
}

// floods writes until that fails, or until far more is written than buffers hold.
func floods(e *end) (err error) {
	for err == nil && e.sent.Len() < 64<<20 {
		err = sends(32 << 10)(e)
	}
	return err
}

// begins starts an action that blocks, and returns waits for its outcome.
func begins(do action) action {
	return func(e *end) error {
		e.begun = make(chan error, 1)
		go func() { e.begun <- do(e) }()
		return nil
	}
}

func returns(e *end) error { return <-e.begun }
