package forward

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// link is one connection between a client and a server. It is retired when another takes
// the new tunnels, and is then closed after the last of its own.
type link struct {
	conn *mpsctp.Conn
	// alive ends when the connection has failed, which resets its tunnels.
	alive  context.Context
	fail   context.CancelFunc
	active context.Context
	retire context.CancelFunc
	users  atomic.Int32
}

func newLink(ctx context.Context, conn *mpsctp.Conn) *link {
	l := &link{conn: conn}
	l.alive, l.fail = context.WithCancel(ctx)
	l.active, l.retire = context.WithCancel(ctx)
	context.AfterFunc(l.alive, conn.Abort)
	return l
}

// use keeps a retired link open while f runs.
func (l *link) use(f func(*link) error) error {
	l.users.Add(1)
	defer l.users.Add(-1)
	return f(l)
}

// route runs an attempt to open and use a tunnel on a link. If the link fails first, the
// attempt returns that error, and the route may try another.
type route func(ctx context.Context, attempt func(*link) error) error

func (l *link) newStream(preference mpsctp.Preference) (*mpsctp.Stream, error) {
	stream, err := l.conn.OpenStream()
	if errors.Is(err, mpsctp.ErrLimit) {
		return nil, refuse(overLimit, "too many tunnels are open on the connection")
	} else if err != nil {
		return nil, err
	}
	if err := stream.SetPreference(preference); err != nil {
		stream.Close()
		return nil, err
	}
	return stream, nil
}

// say sends a frame as a message, which a UDP tunnel needs. If that fails, so does the
// stream's next read.
func say(stream *mpsctp.Stream, frame []byte) {
	_ = stream.WriteMessage(frame, mpsctp.MessageOptions{})
}

// open returns a tunnel that the other side has accepted.
func (l *link) open(first []byte, preference mpsctp.Preference, deadline time.Time) (tunnel, error) {
	stream, err := l.newStream(preference)
	if err != nil {
		return tunnel{}, err
	}
	t, _, err := l.ask(stream, first, deadline)
	return t, err
}

// ask stops waiting for the answer when the link is retired. After an error, it has
// closed the stream.
func (l *link) ask(stream *mpsctp.Stream, first []byte, deadline time.Time) (t tunnel, address string, err error) {
	t = newTunnel(stream)
	spare := context.AfterFunc(l.active, func() { stream.Close() })
	_ = stream.SetDeadline(deadline) // these fail only if the stream has
	say(stream, first)
	f, err := t.frames.Next()
	if err == nil {
		address, err = parseAnswer(f)
	}
	_ = stream.SetDeadline(time.Time{})
	if !spare() && err == nil {
		err = net.ErrClosed
	}
	if err != nil {
		stream.Close()
	}
	return t, address, err
}

// answerer acts on a stream's first frame. It returns when it is done with the stream, or
// with the reason to refuse it.
type answerer func(*mpsctp.Stream, *frame.Frame) error

// serveStreams answers the other side's streams until the connection ends, and returns
// why it has. After an orderly end, the tunnels still pass on what has arrived.
func (l *link) serveStreams(work *sync.WaitGroup, answer answerer, report func(error)) error {
	for {
		stream, err := l.conn.AcceptStream(l.alive)
		if errors.Is(err, io.EOF) || errors.Is(err, net.ErrClosed) && l.active.Err() != nil {
			return nil
		} else if err != nil {
			l.fail()
			return err
		}
		work.Go(func() {
			defer stream.Close()
			if err := l.use(func(*link) error { return answerStream(stream, answer) }); err != nil && l.alive.Err() == nil {
				report(err)
			}
		})
	}
}

func answerStream(stream *mpsctp.Stream, answer answerer) error {
	first, err := frame.NewExactReader(stream).Next()
	if err == nil {
		err = answer(stream, first)
	}
	if err != nil {
		say(stream, refusalFor(err).frame())
	}
	return err
}

// accept joins a stream to the socket that its request has led to.
func (l *link) accept(stream *mpsctp.Stream, socket net.Conn, lifetime time.Duration) {
	say(stream, frame.Encode(kindAccepted, nil))
	if tcp, ok := socket.(*net.TCPConn); ok {
		newTunnel(stream).join(l.alive, tcp)
	} else {
		joinUDP(stream, socket, lifetime)
	}
}
