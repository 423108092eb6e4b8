package mpsctp_test

import (
	"errors"
	"io"
	"net"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func requireRefused(t *testing.T, l *mpsctp.Listener, cfg *mpsctp.Config) {
	t.Helper()
	_, err := mpsctp.Dial(timely(t), l.Addr().String(), cfg)
	require.ErrorIs(t, err, mpsctp.ErrRefused)
	require.ErrorContains(t, err, "out of resources")
}

func dialOnly(t *testing.T, l *mpsctp.Listener, cfg *mpsctp.Config) *mpsctp.Conn {
	t.Helper()
	c, err := mpsctp.Dial(timely(t), l.Addr().String(), cfg)
	require.NoError(t, err)
	t.Cleanup(c.Abort)
	return c
}

func TestMaxConnsRefusesUntilOneEnds(t *testing.T) {
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{MaxConns: 2})
	connect(t, l, l.Addr().String(), nil)
	_, server := connect(t, l, l.Addr().String(), nil)
	requireRefused(t, l, nil)
	server.Abort()
	connect(t, l, l.Addr().String(), nil)
}

func TestMaxPendingRefusesUntilOneIsAccepted(t *testing.T) {
	cfg := secured(t)
	cfg.MaxPending = 2
	l := listen(t, "127.0.0.1:0", cfg)
	dialOnly(t, l, cfg)
	dialOnly(t, l, cfg)
	requireRefused(t, l, cfg)
	server, err := l.AcceptConn(timely(t))
	require.NoError(t, err)
	defer server.Abort()
	dialOnly(t, l, cfg)
}

func TestListenersLimitsAreRefusedAtTheDialer(t *testing.T) {
	l := listen(t, twoPaths, &mpsctp.Config{MaxStreams: 6, MaxMessageSize: 1000, MaxPaths: 1})
	client, server := connect(t, l, l.Addr().String(), nil)
	for range 2 {
		_, err := client.OpenStream()
		require.NoError(t, err)
	}
	_, err := client.OpenStream()
	require.ErrorIs(t, err, mpsctp.ErrLimit)
	require.ErrorContains(t, err, "too many streams")

	_, err = client.AddPath(timely(t), "127.0.0.1", l.Addrs()[1].String())
	require.ErrorIs(t, err, mpsctp.ErrLimit)
	require.ErrorContains(t, err, "too many paths")

	err = client.WriteMessage(make([]byte, 1001), mpsctp.MessageOptions{})
	require.ErrorIs(t, err, mpsctp.ErrMessageTooLarge)
	require.ErrorContains(t, err, "the limit is 1000")
	transfer(t, client, server, 100_000)
}

// A standard peer is not told the limit beforehand.
func TestOversizeMessageEndsAStandardConnection(t *testing.T) {
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{MaxMessageSize: 5000})
	client, server := connect(t, l, l.Addr().String(), &mpsctp.Config{Standard: true})
	require.NoError(t, client.WriteMessage(make([]byte, 5001), mpsctp.MessageOptions{}))
	_, err := server.ReadMessage(make([]byte, 10_000))
	require.ErrorIs(t, err, mpsctp.ErrMessageTooLarge)
	_, err = client.Read(make([]byte, 1))
	require.ErrorIs(t, err, mpsctp.ErrReset)
	require.ErrorContains(t, err, "message too large")
}

const (
	smallMemory = 1 << 20
	// slackPerConn covers the least buffers, which a connection keeps past MaxMemory.
	slackPerConn = 128 << 10
)

func TestShortageOfMemoryEndsNoWellBehavedConnection(t *testing.T) {
	const conns, size = 24, 300_000
	for name, cfg := range map[string]*mpsctp.Config{"multipath": {}, "standard": {Standard: true}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := listen(t, twoPaths, &mpsctp.Config{MaxMemory: smallMemory})
			var clients, servers []*mpsctp.Conn
			for range conns {
				client, server := connect(t, l, l.Addr().String(), cfg)
				clients, servers = append(clients, client), append(servers, server)
			}
			data := noise(size)
			var results []<-chan error
			for _, client := range clients {
				results = append(results, background(func() error { return client.WriteMessage(data, mpsctp.MessageOptions{}) }))
			}
			awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Memory > smallMemory/2 })
			transfer(t, servers[0], clients[0], size)
			require.Less(t, l.Stats().Memory, int64(smallMemory+conns*slackPerConn))

			for _, server := range servers {
				require.NoError(t, server.SetDeadline(time.Now().Add(patience)))
				results = append(results, background(func() error {
					_, err := server.ReadMessage(make([]byte, size))
					return err
				}))
			}
			for _, result := range results {
				require.NoError(t, <-result)
			}
			for _, server := range servers {
				server.Abort()
			}
			require.Zero(t, l.Stats().Memory)
		})
	}
}

func TestConnectionThatEndsBeforeAcceptStillCounts(t *testing.T) {
	l := listen(t, "127.0.0.1:0", nil)
	client := dialOnly(t, l, nil)
	_, err := client.Write(make([]byte, 100_000))
	require.NoError(t, err)
	require.NoError(t, client.Close())
	awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Conns == 0 })
	require.Greater(t, l.Stats().Memory, int64(100_000))

	server, err := l.AcceptConn(timely(t))
	require.NoError(t, err)
	require.Zero(t, l.Stats().Memory)
	got, err := io.ReadAll(server)
	require.NoError(t, err)
	require.Len(t, got, 100_000)
}

type encodable interface{ Append([]byte) []byte }

// rogue is a standard peer that writes its own packets to the test's listener.
type rogue struct {
	t      *testing.T
	socket net.Conn
	header wire.Header
	// server is the listener's end.
	server *mpsctp.Conn
}

func newRogue(t *testing.T, l *mpsctp.Listener) *rogue {
	socket, err := net.Dial("udp", l.Addr().String())
	require.NoError(t, err)
	t.Cleanup(func() { socket.Close() })
	r := &rogue{t: t, socket: socket, header: wire.Header{Source: 1, Destination: 1}}
	hello := wire.Init{Tag: 1, Window: 1 << 16, OutStreams: 16384, InStreams: 16384, Params: wire.Offer{Features: wire.StreamReset}.Params()}
	require.NoError(t, hello.Parse(r.ask(wire.TypeInitAck, hello)))
	_, extras := wire.ParseOffer(hello.Params)
	r.header.Tag = hello.Tag
	r.ask(wire.TypeCookieAck, wire.Chunk{Type: wire.TypeCookieEcho, Value: extras.Cookie})
	r.server, err = l.AcceptConn(timely(t))
	require.NoError(t, err)
	t.Cleanup(r.server.Abort)
	return r
}

// ask sends a packet, and returns the next chunk that has the type or is an ABORT.
func (r *rogue) ask(want wire.ChunkType, chunks ...encodable) wire.Chunk {
	packet := r.header.Append(nil)
	for _, c := range chunks {
		packet = c.Append(packet)
	}
	wire.SetChecksum(packet)
	_, err := r.socket.Write(packet)
	require.NoError(r.t, errors.Join(err, r.socket.SetReadDeadline(time.Now().Add(patience))))
	for buf := make([]byte, 1500); ; {
		n, err := r.socket.Read(buf)
		require.NoError(r.t, err)
		_, answer, err := wire.ParsePacket(buf[:n])
		require.NoError(r.t, err)
		if c, _ := answer.Next(); c.Type == want || c.Type == wire.TypeAbort {
			return c
		}
	}
}

// push sends chunks, and reports whether the association outlives them.
func (r *rogue) push(chunks ...encodable) bool {
	return r.ask(wire.TypeHeartbeatAck, append(chunks, wire.Heartbeat{})...).Type != wire.TypeAbort
}

// These peers keep a gap open, so that each chunk seems to be the one that all
// others wait for, and leave out the message that would let anything be read.
func TestHoardersStayWithinMaxMemoryAndHarmNoOther(t *testing.T) {
	const hoarders, perPacket = 10, 8
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{MaxMemory: 4 * smallMemory})
	client, server := connect(t, l, l.Addr().String(), nil)
	payload := make([]byte, 1000)
	message := func(n int) encodable {
		return &wire.Data{Flags: wire.Whole, TSN: wire.TSN(n), Message: wire.MessageID(n%1000 + 1), Stream: wire.StreamID(n / 1000), Payload: payload}
	}
	for range hoarders {
		r := newRogue(t, l)
		r.push(message(9999))
		for n := 0; n < 2000; n += perPacket {
			var chunks []encodable
			for i := range perPacket {
				chunks = append(chunks, message(n+i))
			}
			require.True(t, r.push(chunks...))
		}
	}
	require.Greater(t, l.Stats().Memory, int64(2*smallMemory))
	require.Less(t, l.Stats().Memory, int64(4*smallMemory+hoarders*slackPerConn))
	transfer(t, client, server, 1<<20)
	transfer(t, server, client, 1<<20)
	connect(t, l, l.Addr().String(), nil)
}

func TestEmptyStreamsPastMaxMemoryEndTheirConnection(t *testing.T) {
	const perPacket = 100
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{MaxMemory: smallMemory})
	client, server := connect(t, l, l.Addr().String(), nil)
	r := newRogue(t, l)
	reset := wire.Request{Type: wire.ResetOutgoing, LastTSN: 1<<32 - 1, Streams: make([]wire.StreamID, perPacket)}
	for alive := true; alive; reset.ID++ {
		require.Less(t, l.Stats().Memory, int64(smallMemory+slackPerConn))
		require.Less(t, int(reset.ID), 100)
		for i := range reset.Streams {
			reset.Streams[i] = wire.StreamID(1 + int(reset.ID)*perPacket + i)
		}
		alive = r.push(wire.Reconfig{Requests: []wire.Request{reset}})
	}
	_, err := r.server.Read(make([]byte, 1))
	require.ErrorIs(t, err, mpsctp.ErrLimit)
	require.ErrorContains(t, err, "MaxMemory")
	transfer(t, client, server, 1<<20)
}

func TestListenerThatIsOutOfMemoryRefusesNewConnections(t *testing.T) {
	l := listen(t, "127.0.0.1:0", &mpsctp.Config{MaxMemory: smallMemory})
	client, server := connect(t, l, l.Addr().String(), nil)
	// One message may exceed any buffer. The client does not read it yet.
	require.NoError(t, server.WriteMessage(make([]byte, 4*smallMemory), mpsctp.MessageOptions{}))
	awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Memory > smallMemory })
	requireRefused(t, l, nil)
	_, err := client.ReadMessage(make([]byte, 4*smallMemory))
	require.NoError(t, err)
	awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Memory == 0 })
	connect(t, l, l.Addr().String(), nil)
}
