package forward

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/mpsctp/go-mpsctp/internal/cli/frame"
	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	// maxFlows bounds the sources that one UDP rule serves at once.
	maxFlows = 1024
	// A flow ends after flowTimeout of silence (RFC 4787, REQ-5). After flowHold it gives
	// way to a new one if there is no room, as a DNS query's must. For as long, one that
	// has been refused drops its datagrams.
	flowTimeout, flowHold = 2 * time.Minute, 5 * time.Second
	// maxQueued bounds the bytes that wait for a rule's tunnels, and flowQueue one flow's
	// datagrams.
	maxQueued, flowQueue = 4 << 20, 512
)

// flows gives each source that sends to a UDP entrance a tunnel of its own.
type flows struct {
	*entrance
	buffer     []byte
	queued     atomic.Int64
	complaints rate.Sometimes

	mu       sync.Mutex
	bySource map[udpPeer]*flow
}

type flow struct {
	source udpPeer
	queue  chan datagram
	end    context.CancelFunc
	// used is guarded by the table's lock.
	used time.Time
}

type datagram struct {
	frame   []byte
	expires time.Time
}

func newFlows(e *entrance) *flows {
	return &flows{entrance: e, buffer: make([]byte, frame.MaxBody), complaints: rate.Sometimes{Interval: flowHold}, bySource: map[udpPeer]*flow{}}
}

// receive takes one datagram. It drops what cannot be queued, as a router would.
func (t *flows) receive(ctx context.Context, tunnels *sync.WaitGroup) error {
	n, source, err := t.udp.receive(t.buffer)
	if err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	f, now := t.bySource[source], time.Now()
	if f == nil && !t.makeRoom(now) {
		t.complain(fmt.Errorf("%d UDP flows are in use, which is the most for one rule", maxFlows))
		return nil
	} else if f == nil {
		ctx, end := context.WithCancel(ctx)
		f = &flow{source: source, queue: make(chan datagram, flowQueue), end: end}
		t.bySource[source] = f
		tunnels.Go(func() { t.run(ctx, f) })
	}
	f.used = now
	if len(f.queue) < flowQueue && t.queued.Load() < maxQueued {
		d := datagram{frame.Encode(kindData, t.buffer[:n]), now.Add(t.lifetime)}
		t.queued.Add(int64(len(d.frame)))
		f.queue <- d
	}
	return nil
}

func (t *flows) complain(err error) {
	t.complaints.Do(func() { t.report(cannotForward(t.target, err)) })
}

// makeRoom ends the idlest flow, if the table is full and that may give way.
func (t *flows) makeRoom(now time.Time) bool {
	if len(t.bySource) < maxFlows {
		return true
	}
	var idlest *flow
	for _, f := range t.bySource {
		if idlest == nil || f.used.Before(idlest.used) {
			idlest = f
		}
	}
	if now.Sub(idlest.used) < flowHold {
		return false
	}
	idlest.end()
	delete(t.bySource, idlest.source)
	return true
}

func (t *flows) run(ctx context.Context, f *flow) {
	defer t.remove(f)
	go t.endWhenIdle(ctx, f)
	if err := t.route(ctx, func(l *link) error { return t.carry(ctx, l, f) }); err != nil && ctx.Err() == nil {
		t.complain(explainAge(err, "UDP tunnels"))
		redial.Sleep(ctx, flowHold)
	}
}

func (t *flows) endWhenIdle(ctx context.Context, f *flow) {
	defer f.end()
	for left := flowTimeout; left > 0 && redial.Sleep(ctx, left); {
		t.mu.Lock()
		left = flowTimeout - time.Since(f.used)
		t.mu.Unlock()
	}
}

func (t *flows) remove(f *flow) {
	f.end()
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.bySource[f.source] == f {
		delete(t.bySource, f.source)
	}
	for len(f.queue) > 0 {
		t.queued.Add(-int64(len((<-f.queue).frame)))
	}
}

// carry does not wait for the other side's answer. Until that comes it sends in order,
// so that no datagram overtakes the request. A flow has nothing to lose by moving, so it
// leaves a link that is retired.
func (t *flows) carry(ctx context.Context, l *link, f *flow) error {
	stream, err := l.newStream(t.preference)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	var (
		sender   sync.WaitGroup
		answered atomic.Bool
	)
	defer sender.Wait()
	defer cancel()
	defer context.AfterFunc(l.active, cancel)()
	context.AfterFunc(ctx, func() { stream.Close() })
	say(stream, t.first)
	sender.Go(func() { t.sendQueue(ctx, f, stream, &answered) })
	for in := (messages{stream: stream}); ; answered.Store(true) {
		reply, err := in.next()
		if errors.Is(err, io.EOF) {
			return nil // the source's next datagram starts a new flow
		} else if err == nil && reply.Kind != kindData {
			_, err = parseAnswer(reply)
		} else if err == nil {
			t.deliver(f, reply.Rest())
		}
		if err != nil {
			return err
		}
	}
}

func (t *flows) sendQueue(ctx context.Context, f *flow, stream *mpsctp.Stream, answered *atomic.Bool) {
	for {
		select {
		case <-ctx.Done():
			return
		case d := <-f.queue:
			t.queued.Add(-int64(len(d.frame)))
			left := time.Until(d.expires)
			if left > 0 && stream.WriteMessage(d.frame, mpsctp.MessageOptions{Unordered: answered.Load(), Lifetime: left}) != nil {
				return // reading says why
			}
		}
	}
}

func (t *flows) deliver(f *flow, data []byte) {
	t.mu.Lock()
	f.used = time.Now()
	t.mu.Unlock()
	t.udp.reply(data, f.source)
}
