package assoc_test

import (
	"io"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestAResetNamesOnlyWhatAStandardPeerHasAcknowledged(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	closing, other := openStream(t, server), openStream(t, server)
	require.NoError(t, closing.WriteMessage([]byte("a"), stream.Options{}))
	require.NoError(t, other.WriteMessage([]byte("never acknowledged"), stream.Options{}))
	closing.CloseWrite()
	server.Step()
	require.NotContains(t, typesOf(p.hear()), wire.TypeReconfig)

	var reconfig wire.Reconfig
	require.NoError(t, reconfig.Parse(p.only(wire.TypeReconfig, p.say(&wire.Sack{Cumulative: p.peer.TSN, Window: 1 << 20}))))
	require.Equal(t, p.peer.TSN, reconfig.Requests[0].LastTSN)
}

func TestARequestThatIsRepeatedUnderANewIDResetsOnce(t *testing.T) {
	for repeatsBeforeData := range 3 {
		p := newPuppet(t, plainSCTP)
		room := newMailroom(t, p.net, p.connect())
		reset := wire.Request{Type: wire.ResetOutgoing, ID: wire.RequestID(p.hello.TSN), LastTSN: p.hello.TSN, Streams: []wire.StreamID{1}}
		for range 1 + repeatsBeforeData {
			require.Equal(t, wire.InProgress, p.reconfigure(reset))
			reset.ID++
		}
		p.say(p.data(1, 0))
		require.Equal(t, wire.Performed, p.reconfigure(reset))
		require.Len(t, room.boxes, 1)
		requireSequence(t, 1, room.awaitEOF(t, 1).numbers)

		reset.ID++
		require.Equal(t, wire.Performed, p.reconfigure(reset))
		require.Len(t, room.boxes, 2, "after that answer, a request is for the id's next use")
	}
}

func TestTheSameRequestEndsANextUseThatIsOpen(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	server := p.connect()
	room := newMailroom(t, p.net, server)
	reset := wire.Request{Type: wire.ResetOutgoing, ID: wire.RequestID(p.hello.TSN), LastTSN: p.hello.TSN, Streams: []wire.StreamID{1}}
	require.Equal(t, wire.InProgress, p.reconfigure(reset))
	p.say(p.data(1, 0))
	room.awaitEOF(t, 1).CloseWrite()
	next, err := server.Streams().OpenID(1)
	require.NoError(t, err)

	reset.ID++
	p.say(wire.Reconfig{Requests: []wire.Request{reset}})
	_, err = next.Read(make([]byte, 1))
	require.Equal(t, io.EOF, err)
}

// RFC 6525, 5.2.1.
func TestTwoRequestsInOneChunkAreAnsweredInOne(t *testing.T) {
	p := newPuppet(t, plainSCTP)
	p.connect()
	id := wire.RequestID(p.hello.TSN)
	both := wire.Reconfig{Requests: []wire.Request{
		{Type: wire.ResetOutgoing, ID: id, LastTSN: p.hello.TSN - 1, Streams: []wire.StreamID{1}},
		{Type: wire.ResetIncoming, ID: id + 1, Streams: []wire.StreamID{1}},
	}}
	want := wire.Reconfig{Requests: []wire.Request{
		{Type: wire.ResetResponse, ID: id, Result: wire.Performed},
		{Type: wire.ResetResponse, ID: id + 1, Result: wire.Denied},
	}}
	for range 2 {
		require.Equal(t, want.Append(nil), p.only(wire.TypeReconfig, p.say(both)).Append(nil))
	}
}
