package assoc_test

import (
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
)

// story is one direction of a stream: what was written, and what came of it.
type story struct {
	writer *stream.Stream
	// reliable has an entry for each message that was written.
	reliable  []bool
	unordered bool
	// cancelled is set once either side has tried to cancel, or the reader has closed.
	cancelled bool
}

// party is one end of a modelled connection.
type party struct {
	*netsim.Endpoint
	room    *mailroom
	stories []*story
	peer    *party
	// closed is set by a Close, and aborted by an Abort.
	closed, aborted bool
}

const modelCode = 42

// act makes one of an application's calls.
func (p *party) act(r *rand.Rand, now time.Duration) {
	defer p.Step()
	if p.closed || p.Closed() {
		return
	}
	if len(p.stories) == 0 || r.IntN(6) == 0 {
		st, _ := p.Streams().Open()
		p.stories = append(p.stories, &story{writer: st, unordered: r.IntN(3) == 0})
	}
	switch s := pick(r, p.stories...); r.IntN(12) {
	case 0, 1:
		s.writer.CloseWrite()
	case 2:
		s.cancelled = s.writer.CancelWrite(modelCode) == nil || s.cancelled
	case 3:
		p.cancelARead(r)
	default:
		options := stream.Options{Unordered: s.unordered}
		if r.IntN(4) == 0 {
			options.MaxSends, options.Expires = r.IntN(3), now+ms+upTo(r, 200*ms)
		}
		if s.writer.WriteMessage(numbered(len(s.reliable), 4+r.IntN(pick(r, 100, 3000, 20_000))), options) == nil {
			s.reliable = append(s.reliable, options.Expires == 0)
		}
	}
}

func (p *party) cancelARead(r *rand.Rand) {
	if len(p.peer.stories) == 0 {
		return
	}
	s := pick(r, p.peer.stories...)
	if box := p.room.box(s.writer.ID); box.Stream != nil && box.CancelRead(modelCode) == nil {
		s.cancelled = true
	}
}

func (p *party) end(r *rand.Rand) {
	switch r.IntN(5) {
	case 0:
		p.aborted = true
		p.Abort(errors.ErrUnsupported)
		p.Step()
	case 1, 2:
		shutDown(p.Endpoint)
	default:
		p.closed = true
		p.room.shut = true
		closeConn(p.Endpoint)
	}
}

// check holds what the peer has read against what this side has written.
func (p *party) check(t *testing.T) {
	require.NoError(t, p.Audit())
	// A peer that closes may throw away what it has acknowledged, and its word of
	// that cannot reach a side that has itself ended by then.
	succeeded := p.Delivered() && (!p.peer.closed || !p.closed && p.Err() == nil) && !p.peer.aborted
	for _, s := range p.stories {
		box := p.peer.room.box(s.writer.ID)
		require.True(t, s.unordered || slices.IsSorted(box.numbers), "out of order: %v", box.numbers)
		read := make([]bool, len(s.reliable))
		for _, n := range box.numbers {
			require.False(t, read[n], "message %d came twice", n)
			read[n] = true
		}
		var cancelled *stream.CancelError
		if errors.As(box.end, &cancelled) {
			require.True(t, s.cancelled && cancelled.Code == modelCode)
		}
		if box.end == io.EOF || succeeded && !s.cancelled { //nolint:errorlint // never wrapped
			for n, reliable := range s.reliable {
				require.True(t, read[n] || !reliable, "stream %d lacks message %d, and ends with %v", s.writer.ID, n, box.end)
			}
		}
	}
}

// playConnection mixes streams, messages, cancels and endings on links that lose,
// reorder and die.
func playConnection(t *testing.T, seed uint64) {
	net := twin(seed)
	r := net.Rand
	pair := open(t, net, randomConfig(t, r))
	for _, l := range net.Links {
		l.Up.Shape, l.Down.Shape = faultyShape(r), faultyShape(r)
		if r.IntN(4) == 0 {
			net.After(upTo(r, time.Second), func() { l.SetDown(true) })
		}
	}
	client := &party{Endpoint: pair.Client, room: newMailroom(t, net, pair.Client)}
	server := &party{Endpoint: pair.Server, room: newMailroom(t, net, pair.Server), peer: client}
	client.peer = server
	for range 30 {
		net.After(upTo(r, time.Second), func() { pick(r, client, server).act(r, net.Now()) })
	}
	for _, p := range pick(r, []*party{client}, []*party{server}, []*party{client, server}) {
		net.After(upTo(r, 3*time.Second), func() { p.end(r) })
	}
	require.True(t, net.RunUntil(func() bool { return client.Closed() && server.Closed() }, 20*time.Minute), "a wait without a bound")
	client.check(t)
	server.check(t)
}

// MPSCTP_LONG_TESTS=1 runs 100,000 seeds.
func TestNoWrongByteNoFalseSuccessAndNoEndlessWait(t *testing.T) {
	const shards = 8
	count := seeds(2000)
	if os.Getenv("MPSCTP_LONG_TESTS") != "" {
		count = 100_000
	}
	for shard := range uint64(shards) {
		t.Run(fmt.Sprint("shard=", shard), func(t *testing.T) {
			t.Parallel()
			for seed := shard; seed < count; seed += shards {
				t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { playConnection(t, seed) })
			}
		})
	}
}
