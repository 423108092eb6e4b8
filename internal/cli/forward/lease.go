package forward

import (
	"context"
	"io"
	"sync"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// maxLeases bounds one client's reverse rules.
const maxLeases = 256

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
	e, release, err := l.leases.listen(r, end)
	if err != nil {
		return err
	}
	defer release()
	e.first, e.target = returnFrame(stream.ID()), "the client's end of "+r.String()
	e.route = func(_ context.Context, attempt func(*link) error) error { return attempt(l.link) }
	e.patience, e.lifetime, e.report = 2*connectTime, r.lifetime, l.report
	say(stream, frame.Encode(kindAccepted, frame.Body{}.Text(e.address())))
	go func() {
		_, _ = io.Copy(io.Discard, stream)
		end()
	}()
	context.AfterFunc(ctx, func() { stream.Close() })
	e.serve(ctx)
	return nil
}

// leaseTable lets a client that has reconnected have its ports again, while the server
// still takes its earlier connection to be alive.
type leaseTable struct {
	mu     sync.Mutex
	byName map[leaseName]*leaseHolder
}

type leaseName struct {
	client string
	at     Endpoint
}

type leaseHolder struct {
	socket io.Closer
	end    context.CancelFunc
}

func (t *leaseTable) listen(r request, end context.CancelFunc) (e *entrance, release func(), err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	name := leaseName{r.client, r.Endpoint}
	if earlier := t.byName[name]; earlier != nil {
		earlier.end()
		earlier.socket.Close()
	}
	if e, err = listen(r.Endpoint); err != nil {
		return nil, nil, err
	}
	holder := &leaseHolder{e.socket(), end}
	if t.byName == nil {
		t.byName = map[leaseName]*leaseHolder{}
	}
	t.byName[name] = holder
	return e, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		if t.byName[name] == holder {
			delete(t.byName, name)
		}
	}, nil
}
