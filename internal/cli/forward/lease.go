package forward

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	// maxLeases bounds one client's reverse rules.
	maxLeases = 256
	// probeTime is how long the holder of a lease has to answer, when another wants it.
	probeTime = 3 * time.Second
)

// lease listens for a client until it closes the stream.
func (l *serverLink) lease(stream *mpsctp.Stream, r request) error {
	if !l.AllowReverse.letsListen(r.Endpoint) {
		return refuse(notAllowed, "listening on %q is not allowed: the server has no --allow-reverse for it", r.Endpoint)
	}
	defer l.leased.Add(-1)
	if l.leased.Add(1) > maxLeases {
		return refuse(overLimit, "a client can have at most %d reverse rules", maxLeases)
	}
	ctx, end := context.WithCancel(l.alive)
	defer end()
	e, release, err := l.leases.listen(ctx, r, &leaseHolder{client: r.client, conn: l.conn, stream: stream, end: end})
	if err != nil {
		return err
	}
	defer release()
	e.first, e.target = returnFrame(stream.ID()), "the client's end of "+r.String()
	e.route = func(_ context.Context, attempt func(*link) error) error { return l.use(attempt) }
	e.patience, e.lifetime, e.preference, e.report = 2*connectTime, r.lifetime, r.preference, l.report
	say(stream, frame.Encode(kindAccepted, frame.Body{}.Text(e.address())))
	go func() {
		_, _ = io.Copy(io.Discard, stream)
		end()
	}()
	context.AfterFunc(ctx, func() { stream.Close() })
	e.serve(ctx)
	return nil
}

// leaseTable lets a client that has reconnected or restarted have its ports again, while
// the server still takes its earlier connection to be alive.
type leaseTable struct {
	mu      sync.Mutex
	holders map[Endpoint]*leaseHolder
}

type leaseHolder struct {
	client string
	conn   *mpsctp.Conn
	stream *mpsctp.Stream
	socket io.Closer
	end    context.CancelFunc
}

// silent sends the holder something that it will drop, and sees whether that gets through.
func (h *leaseHolder) silent(ctx context.Context) bool {
	_ = h.stream.SetWriteDeadline(time.Now().Add(probeTime))
	say(h.stream, frame.Encode(kindData, nil))
	return redial.Sleep(ctx, probeTime) && redial.CutOff(h.conn)
}

func (t *leaseTable) listen(ctx context.Context, r request, holder *leaseHolder) (e *entrance, release func(), err error) {
	t.mu.Lock()
	earlier := t.holders[r.Endpoint]
	t.mu.Unlock()
	if earlier != nil && r.Port != 0 && (earlier.client == r.client || earlier.silent(ctx)) {
		earlier.end()
		earlier.socket.Close()
	}
	family := ""
	if r.Host == "0.0.0.0" { // which does not allow IPv6
		family = "4"
	}
	if e, err = listen(r.Endpoint, family); err != nil {
		return nil, nil, err
	}
	holder.socket = e.socket()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.holders == nil {
		t.holders = map[Endpoint]*leaseHolder{}
	}
	t.holders[r.Endpoint] = holder
	return e, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.holders[r.Endpoint] == holder {
			delete(t.holders, r.Endpoint)
		}
	}, nil
}
