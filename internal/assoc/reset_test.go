package assoc_test

import (
	"errors"
	"io"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// onEOF reads a stream to its end, and then hands over what it held.
func onEOF(t *testing.T, st *stream.Stream, then func(numbers []int)) {
	box := &mailbox{Stream: st}
	st.OnReadable = func() {
		box.collect(t, 0)
		if box.end == io.EOF { //nolint:errorlint // never wrapped
			then(box.numbers)
		}
	}
	st.OnReadable()
}

// unsettle loses a fifth of the packets with a RE-CONFIG chunk, and repeats
// another fifth after their streams have been used again.
func unsettle(net *netsim.Testbed) netsim.Filter {
	return func(p *netsim.Packet) bool {
		if !carries(p, wire.TypeReconfig) {
			return true
		}
		fate, from, to, data := net.Rand.IntN(5), p.From, p.To, append([]byte(nil), p.Data...)
		if fate == 1 {
			net.After(upTo(net.Rand, time.Second), func() { net.Inject(from, to, data) })
		}
		return fate != 0
	}
}

func TestManyOpenWriteCloseCycles(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		cycles, opened, echoed := int(seeds(70_000)), 0, 0
		cfg.MaxStreams = 512
		net := unruly(3, 0.01)
		tapUp(net, unsettle(net))
		tapDown(net, unsettle(net))
		pair := open(t, net, cfg)
		send := func(st *stream.Stream, numbers ...int) {
			for _, n := range numbers {
				if err := st.WriteMessage(numbered(n, 8), stream.Options{}); err != nil {
					t.Fatal(err)
				}
			}
			st.CloseWrite()
		}
		pair.Server.Run(func() {
			for streams := pair.Server.Streams(); streams.Acceptable(); {
				st := streams.Accept()
				onEOF(t, st, func(numbers []int) { send(st, numbers...) })
			}
		})
		pair.Client.Run(func() {
			for ; opened < cycles && opened-echoed < 200; opened++ {
				n := opened
				st, err := pair.Client.Streams().Open()
				if errors.Is(err, stream.ErrTooManyStreams) {
					return
				}
				send(st, n)
				onEOF(t, st, func(numbers []int) {
					echoed++
					if len(numbers) != 1 || numbers[0] != n {
						t.Fatalf("cycle %d came back as %v", n, numbers)
					}
				})
			}
		})
		net.RunUntil(func() bool { return echoed == cycles }, time.Hour)
		require.Equal(t, cycles, echoed)
		require.NoError(t, pair.Client.Err())
	})
}

func TestEOFWaitsForDataOnASlowerPath(t *testing.T) {
	net := netsim.NewTestbed(1, link(10*mbit, 5*ms), link(10*mbit, 200*ms))
	pair := dial(t, net, assoc.Config{Scheduler: pathmgr.RoundRobin{}})
	require.NoError(t, pair.Open())
	net.Run(2 * time.Second)
	room, st, requestedAt := newMailroom(t, net, pair.Server), openStream(t, pair.Client), assoc.Never
	tapUp(net, func(p *netsim.Packet) bool {
		if carries(p, wire.TypeReconfig) {
			requestedAt = min(requestedAt, net.Now())
		}
		return true
	})
	batch{count: 20, size: 1000, closing: true}.post(t, pair.Client, st)
	box := room.awaitEOF(t, st.ID)
	requireSequence(t, 20, box.numbers)
	require.Greater(t, box.lastAt, requestedAt+100*ms, "the reset should have arrived well before the data")
}

func TestHalfClosedStreamCarriesTheAnswer(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := twin(1)
		pair := open(t, net, cfg)
		room, asking := newMailroom(t, net, pair.Server), &mailbox{Stream: openStream(t, pair.Client)}
		batch{count: 1, size: 10, closing: true}.post(t, pair.Client, asking.Stream)
		batch{count: 10, size: 3000, closing: true}.post(t, pair.Server, room.awaitEOF(t, asking.ID).Stream)
		net.Run(time.Second)
		asking.collect(t, net.Now())
		requireSequence(t, 10, asking.numbers)
		require.Equal(t, io.EOF, asking.end)
	})
}

func TestResetDoesNotWaitForAnotherStreamsUnreliableData(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	require.NoError(t, openStream(t, server).WriteMessage([]byte("x"), stream.Options{MaxSends: 9}))
	server.Step()
	openStream(t, server).CloseWrite()
	server.Step()
	require.Equal(t, []wire.ChunkType{wire.TypeData, wire.TypeReconfig}, typesOf(p.hear()))
}

func (p *puppet) reconfigure(q wire.Request) wire.Result {
	p.t.Helper()
	var answer wire.Reconfig
	require.NoError(p.t, answer.Parse(p.only(wire.TypeReconfig, p.say(wire.Reconfig{Requests: []wire.Request{q}}))))
	require.Equal(p.t, q.ID, answer.Requests[0].ID)
	return answer.Requests[0].Result
}

func TestAnswersToReconfigurationRequests(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	room := newMailroom(t, p.net, p.connect())
	id, last := wire.RequestID(p.hello.TSN), p.hello.TSN
	p.say(p.data(1, 0))

	reset := wire.Request{Type: wire.ResetOutgoing, ID: id, LastTSN: last + 1, Streams: []wire.StreamID{1}}
	require.Equal(t, wire.InProgress, p.reconfigure(reset), "before its last TSN")
	require.NoError(t, room.box(1).end)
	p.say(p.data(1, 1))
	requireSequence(t, 2, room.awaitEOF(t, 1).numbers)

	p.say(p.data(1, 0))
	require.Equal(t, wire.Performed, p.reconfigure(reset), "a duplicate")
	require.NoError(t, room.box(1).end, "the id's next use")

	require.Equal(t, wire.Denied, p.reconfigure(wire.Request{Type: wire.ResetIncoming, ID: id + 1}))
	require.Equal(t, wire.Denied, p.reconfigure(wire.Request{Type: wire.ResetAll, ID: id + 2}))
	require.Equal(t, wire.Denied, p.reconfigure(wire.Request{Type: wire.AddOutgoing, ID: id + 3, Rest: []byte{0, 1, 0, 0}}))
	require.Equal(t, wire.BadSequence, p.reconfigure(wire.Request{Type: wire.ResetOutgoing, ID: id - 1}))

	require.Equal(t, wire.Performed, p.reconfigure(wire.Request{Type: wire.ResetOutgoing, ID: id + 4, LastTSN: last + 2}), "all streams")
	requireSequence(t, 1, room.awaitEOF(t, 1).numbers)
}

// A peer that will not reset a stream expects its numbering to go on.
func TestWritesBehindADeniedResetAreStillSent(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	for range 2 {
		st, err := server.Streams().OpenID(1)
		require.NoError(t, err)
		require.NoError(t, st.WriteMessage([]byte("x"), stream.Options{}))
		st.CloseWrite()
	}
	server.Step()
	p.only(wire.TypeData, p.hear())
	p.only(wire.TypeReconfig, p.say(&wire.Sack{Cumulative: p.peer.TSN, Window: 1 << 20}))

	denial := wire.Request{Type: wire.ResetResponse, ID: wire.RequestID(p.peer.TSN), Result: wire.Denied}
	var second wire.Data
	require.NoError(t, second.Parse(p.only(wire.TypeData, p.say(wire.Reconfig{Requests: []wire.Request{denial}}))))
	require.EqualValues(t, 1, second.Message)
}

func TestIDIsSpentWhereThePeerCannotReset(t *testing.T) {
	net := twin(1)
	pair := open(t, net, assoc.Config{Standard: true, Withheld: wire.StreamReset})
	room, st := newMailroom(t, net, pair.Server), openStream(t, pair.Client)
	batch{count: 3, size: 10, closing: true}.post(t, pair.Client, st)
	room.await(t, st.ID, 3)
	_, err := pair.Client.Streams().OpenID(st.ID)
	require.ErrorIs(t, err, stream.ErrStreamInUse)

	pair.Client.Shutdown()
	pair.Client.Step()
	room.awaitEOF(t, st.ID)
}
