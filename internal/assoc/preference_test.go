package assoc_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// sideStream is a stream beside stream 0, whose preference the dialer has set.
type sideStream struct {
	from, to *stream.Stream
	sender   *netsim.Endpoint
	receiver *netsim.Endpoint
}

func openSideStream(t *testing.T, net *netsim.Testbed, pair *netsim.Pair, preference wire.Preference, down bool) sideStream {
	dialed, err := pair.Client.Streams().Open()
	require.NoError(t, err)
	require.NoError(t, dialed.SetPreference(preference))
	pair.Client.Step()
	if down && preference != wire.NoPreference {
		require.True(t, net.RunUntil(pair.Server.Streams().Acceptable, time.Minute))
	}
	accepted, err := pair.Server.Streams().OpenID(dialed.ID)
	require.NoError(t, err)
	if down {
		return sideStream{accepted, dialed, pair.Server, pair.Client}
	}
	return sideStream{dialed, accepted, pair.Client, pair.Server}
}

// mixedMessages are of many sizes, ordered or not, and reliable or not. Each starts with its number.
type mixedMessages struct {
	options   []stream.Options
	sent      [][]byte
	arrived   map[int]bool
	lastOrder int
	ended     bool
}

func sendMixed(t *testing.T, s sideStream, r *rand.Rand, count int) *mixedMessages {
	m := &mixedMessages{arrived: map[int]bool{}, lastOrder: -1}
	for i := range count {
		body := bytes.Repeat([]byte{byte(i)}, r.IntN(1<<r.IntN(16)))
		m.sent = append(m.sent, append(binary.BigEndian.AppendUint32(nil, uint32(i)), body...))
		m.options = append(m.options, stream.Options{Unordered: r.IntN(4) == 0, MaxSends: r.IntN(8) / 7 * 2})
	}
	next, buffer := 0, make([]byte, 1<<16)
	s.sender.Run(func() {
		for ; next < count && s.from.WriteMessage(m.sent[next], m.options[next]) == nil; next++ {
		}
		if next == count {
			s.from.CloseWrite()
		}
	})
	s.receiver.Run(func() {
		for !m.ended {
			info, err := s.to.ReadMessage(buffer)
			if m.ended = errors.Is(err, io.EOF); err != nil {
				return
			}
			i := int(binary.BigEndian.Uint32(buffer))
			require.True(t, bytes.Equal(m.sent[i], buffer[:info.Size]) && !m.arrived[i], "message %d", i)
			if m.arrived[i] = true; !info.Unordered {
				require.Greater(t, i, m.lastOrder)
				m.lastOrder = i
			}
		}
	})
	s.sender.Step()
	return m
}

func (m *mixedMessages) requireAllReliable(t *testing.T) {
	require.True(t, m.ended)
	for i, o := range m.options {
		require.True(t, m.arrived[i] || o.MaxSends > 0, "message %d", i)
	}
}

// watchLink calls f with the data chunks that enter a link, either way.
func watchLink(net *netsim.Testbed, link int, f func(*wire.Data)) {
	tap := netsim.Filter(func(p *netsim.Packet) bool {
		for _, c := range chunksOf(p.Data) {
			var d wire.Data
			if (c.Type == wire.TypePathData || c.Type == wire.TypePathDataPart) && d.Parse(c) == nil {
				f(&d)
			}
		}
		return true
	})
	net.Tap(netsim.ClientIP(link), netsim.ServerIP, tap)
	net.Tap(netsim.ServerIP, netsim.ClientIP(link), tap)
}

func shakyShape(r *rand.Rand) netsim.Shape {
	shape := lossy(link(netsim.BitRate(2+r.IntN(8))*mbit, 2*ms+upTo(r, 40*ms)), 0.05*r.Float64())
	shape.Reorder, shape.ReorderDelay, shape.Duplicate, shape.MTU = 0.05*r.Float64(), 20*ms, 0.02*r.Float64(), 1500-r.IntN(2)*r.IntN(700)
	return shape
}

func TestAConfinedStreamKeepsOffTheOtherLinksAndLosesNothing(t *testing.T) {
	voids, names := 0, pathmgr.Names()
	for seed := range seeds(160) {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 0))
			net, older := netsim.NewTestbed(seed, shakyShape(r), shakyShape(r), shakyShape(r)), r.IntN(4) == 0
			if older {
				asVersion3(net)
			}
			scheduler, err := pathmgr.ByName(names[int(seed)%len(names)])
			require.NoError(t, err)
			pair := openWithTerms(t, net, assoc.Config{Scheduler: scheduler}, assoc.Terms{Role: pathmgr.Role(1 + r.IntN(2))})
			ordinary := []int{0, 2}[:1+r.IntN(2)]
			if len(ordinary) > 1 {
				setTerms(net, pair, 2, assoc.Terms{})
			}
			down := !older && r.IntN(2) == 0
			confined := openSideStream(t, net, pair, wire.OrdinaryOnly, down)
			free := openSideStream(t, net, pair, wire.Preference(r.IntN(3)), down)
			watchLink(net, 1, func(d *wire.Data) {
				if d.Marks&wire.Void != 0 {
					voids++
					require.Equal(t, make([]byte, 4), d.Payload)
				} else if d.Flags&wire.Signalling == 0 {
					require.NotEqual(t, confined.from.ID, d.Stream)
				}
			})
			kept, other := sendMixed(t, confined, r, 400), sendMixed(t, free, r, 200)
			for range 8 {
				net.Run(upTo(r, 500*ms))
				l := net.Links[ordinary[r.IntN(len(ordinary))]]
				[]*netsim.Link{l.Up, l.Down}[r.IntN(2)].Down = r.IntN(3) > 0
				if r.IntN(3) == 0 {
					l.SetDown(false)
				}
			}
			for _, l := range net.Links {
				l.SetDown(false)
			}
			net.RunUntil(func() bool { return kept.ended && other.ended }, 2*time.Minute)
			kept.requireAllReliable(t)
			other.requireAllReliable(t)
			net.Run(5 * time.Second)
			require.NoError(t, errors.Join(pair.Client.Audit(), pair.Server.Audit()))
			require.Zero(t, pair.Client.Memory()+pair.Server.Memory())
		})
	}
	assert.Positive(t, voids)
}

func TestAConfinedStreamWithoutALinkHoldsUpNoOther(t *testing.T) {
	for _, down := range []bool{false, true} {
		net := twin(1)
		// The others pass many times what these buffers could hold behind a missing TSN.
		pair := openWithTerms(t, net, assoc.Config{SendBuffer: 1 << 20, ReceiveBuffer: 1 << 20}, overflow)
		confined := openSideStream(t, net, pair, wire.OrdinaryOnly, down)
		kept, flow := sendMixed(t, confined, net.Rand, 1000), &netsim.Flow{Size: netsim.Endless}
		flow.From(confined.sender)
		flow.To(confined.receiver)
		net.Run(time.Second)
		net.Links[0].SetDown(true)
		net.Run(2 * time.Second)
		assert.Greater(t, net.Goodput(flow, 10*time.Second), 9*mbit)
		require.False(t, kept.ended)

		if down {
			require.NoError(t, confined.to.SetPreference(wire.NoPreference))
			pair.Client.Step()
		} else {
			net.Links[0].SetDown(false)
		}
		net.RunUntil(func() bool { return kept.ended }, time.Minute)
		kept.requireAllReliable(t)
	}
}

// strandedStreams returns confined streams that have filled their buffers, and lost their link.
func strandedStreams(t *testing.T, count int) (*netsim.Testbed, *netsim.Pair, []sideStream) {
	net := twin(1)
	pair := openWithTerms(t, net, assoc.Config{SendBuffer: 1 << 20, ReceiveBuffer: 1 << 20}, overflow)
	var streams []sideStream
	for range count {
		streams = append(streams, openSideStream(t, net, pair, wire.OrdinaryOnly, false))
	}
	block := make([]byte, 1<<20)
	pair.Client.Run(func() {
		for _, s := range streams {
			_, _ = s.from.Write(block)
		}
	})
	net.Run(100 * ms)
	net.Links[0].SetDown(true)
	net.Run(2 * time.Second)
	return net, pair, streams
}

func TestStrandedStreamsLeaveRoomForANewOne(t *testing.T) {
	net, pair, _ := strandedStreams(t, 8)
	free := sendMixed(t, openSideStream(t, net, pair, wire.NoPreference, false), net.Rand, 300)
	net.Run(5 * time.Second)
	free.requireAllReliable(t)
}

func TestACancelledStreamNeedsNoLinkToEnd(t *testing.T) {
	net, pair, streams := strandedStreams(t, 2)
	require.NoError(t, errors.Join(streams[0].from.CancelWrite(1), streams[1].to.CancelRead(1)))
	pair.Server.Step()
	pair.Client.Shutdown()
	pair.Client.Step()
	require.True(t, net.RunUntil(pair.Client.Closed, 5*time.Second))
	assert.NoError(t, pair.Client.Err())
}

func TestALeastDelayStreamInBulkUsesEveryLink(t *testing.T) {
	net := netsim.NewTestbed(1, link(10*mbit, 5*ms), link(10*mbit, 20*ms))
	pair := openWithTerms(t, net, assoc.Config{}, overflow)
	require.NoError(t, pair.Client.Streams().Zero().SetPreference(wire.LeastDelay))
	flow := pair.Upload(netsim.Endless)
	net.Run(2 * time.Second)
	assert.Greater(t, net.Goodput(flow, 2*time.Second), 18*mbit)
}

// delaysOf sends a small message every 10 ms, and returns how long each took, in rising order.
func delaysOf(t *testing.T, net *netsim.Testbed, s sideStream, d time.Duration) (delays []time.Duration) {
	message := make([]byte, 100)
	s.receiver.Run(func() {
		for _, err := s.to.ReadMessage(message); err == nil; _, err = s.to.ReadMessage(message) {
			delays = append(delays, net.Now()-time.Duration(binary.BigEndian.Uint64(message)))
		}
	})
	net.Every(10*ms, func() {
		binary.BigEndian.PutUint64(message, uint64(net.Now()))
		require.NoError(t, s.from.WriteMessage(message, stream.Options{}))
		s.sender.Step()
	})
	net.Run(d)
	slices.Sort(delays)
	return delays
}

func TestALeastDelayStreamKeepsToTheQuickLinkBesideBulk(t *testing.T) {
	for _, down := range []bool{false, true} {
		net := netsim.NewTestbed(1, link(20*mbit, 50*ms), link(20*mbit, 5*ms))
		pair := open(t, net, assoc.Config{})
		quick, flow := openSideStream(t, net, pair, wire.LeastDelay, down), &netsim.Flow{Size: netsim.Endless}
		flow.From(quick.sender)
		flow.To(quick.receiver)
		net.Run(2 * time.Second)
		delays := delaysOf(t, net, quick, 3*time.Second)
		assert.Less(t, delays[len(delays)*99/100], 20*ms)
		assert.Greater(t, net.Goodput(flow, time.Second), 34*mbit)
	}
}

func TestBulkKeepsAShareBesideALeastDelayStreamInSomeoneElsesQueue(t *testing.T) {
	skipIfShort(t)
	for _, queue := range []time.Duration{20 * ms, 100 * ms, 300 * ms} {
		share := func(preference wire.Preference) netsim.BitRate {
			net := netsim.NewTestbed(1, netsim.Shape{Rate: 10 * mbit, Delay: 10 * ms, Queue: (10 * mbit).Bytes(queue)})
			pair := open(t, net, assoc.Config{})
			open(t, net, assoc.Config{Congestion: congestion.Cubic{}}).Upload(netsim.Endless)
			flow := pair.Upload(netsim.Endless)
			delaysOf(t, net, openSideStream(t, net, pair, preference, false), 10*time.Second)
			return net.Goodput(flow, 20*time.Second)
		}
		usual, yielding := share(wire.NoPreference), share(wire.LeastDelay)
		assert.Greater(t, yielding, usual/3, "in a queue of %v", queue)
	}
}

func TestACopyOnEveryLinkIsForItsStreamAlone(t *testing.T) {
	for _, down := range []bool{false, true} {
		net := netsim.NewTestbed(1, link(10*mbit, 5*ms), link(10*mbit, 15*ms))
		pair := open(t, net, assoc.Config{Scheduler: pathmgr.Primary{}})
		copied, flow := openSideStream(t, net, pair, wire.EveryLink, down), &netsim.Flow{Size: 500_000}
		flow.From(copied.sender)
		flow.To(copied.receiver)
		var others int64
		watchLink(net, 1, func(d *wire.Data) {
			if d.Stream != copied.from.ID {
				others += int64(len(d.Payload))
			}
		})
		net.After(time.Second, func() { net.Links[0].SetDown(true) })
		delays := delaysOf(t, net, copied, 2*time.Second)
		assert.Less(t, slices.Max(delays), 25*ms)
		assert.True(t, flow.Done())
		assert.Less(t, others, flow.Size/10)
	}
}
