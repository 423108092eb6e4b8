package mpsctp

import "github.com/mpsctp/go-mpsctp/internal/udp"

// Stats describes a connection at one moment. Sizes are in bytes. [Conn.Paths]
// has the figures of each path.
type Stats struct {
	// Multipath is cleared if the connection is standard SCTP.
	Multipath bool
	// PeerFollows is set if the listener keeps to all of the dialer's roles, caps and
	// preferences in what it sends. An earlier release takes an overflow link for a
	// backup, and knows neither caps nor preferences.
	PeerFollows bool
	// BytesWritten and BytesRead are the application's, on all streams.
	BytesWritten, BytesRead int64
	// Memory is about how much user data is held, in both directions.
	Memory int
	// ReceiveWindow and PeerWindow are each side's receive window (rwnd): the room
	// in its receive buffer.
	ReceiveWindow, PeerWindow int
	// Duplicates counts the data chunks that arrived more than once.
	Duplicates int64
	// Abandoned counts the data chunks that partial reliability gave up.
	Abandoned  int64
	KeyUpdates int
	Dropped    Dropped
	// Socket has the smallest buffers among the connection's sockets.
	Socket SocketBuffers
}

// Dropped counts the packets that were not acted on.
type Dropped struct {
	// Malformed packets have a wrong checksum, or cannot be parsed.
	Malformed int64
	// Stray packets have a wrong tag, port or cookie.
	Stray int64
	// Forged packets failed authentication, or are replays.
	Forged int64
	// Refused counts handshakes, packets and chunks for which there was no room.
	Refused int64
}

// SocketBuffers are the sizes that the system has granted, or zero if unknown.
type SocketBuffers struct{ Receive, Send int }

func (b *SocketBuffers) include(socket udp.Socket) {
	if socket == nil || socket.Buffers() == (udp.Buffers{}) {
		return
	}
	granted := SocketBuffers(socket.Buffers())
	if b.Receive == 0 {
		*b = granted
	} else {
		*b = SocketBuffers{min(b.Receive, granted.Receive), min(b.Send, granted.Send)}
	}
}

// Stats returns the connection's totals. It works after Close too.
func (c *Conn) Stats() Stats {
	c.mu.Lock()
	defer c.mu.Unlock()
	core := c.core.Stats()
	s := Stats{
		Multipath: c.core.Multipath(), PeerFollows: c.core.SharesTerms(), BytesWritten: c.written, BytesRead: c.read, Memory: core.Memory,
		ReceiveWindow: core.ReceiveWindow, PeerWindow: core.PeerWindow,
		Duplicates: core.Duplicates, Abandoned: core.Abandoned, KeyUpdates: core.KeyUpdates, Dropped: Dropped(core.Dropped),
	}
	for _, p := range c.core.Paths() {
		socket, _ := c.host.socketFor(p.Route)
		s.Socket.include(socket)
	}
	return s
}

// ListenerStats describes a listener at one moment.
type ListenerStats struct {
	// Conns counts the live connections. Pending counts those, live or not, that
	// Accept has yet to return.
	Conns, Pending int
	// Draining is set once [Listener.Drain] has been called.
	Draining bool
	// Memory is about how many bytes of user data the connections hold.
	Memory int64
	// Dropped counts the packets that reached no connection.
	Dropped Dropped
	Socket  SocketBuffers
}

// Stats returns the listener's totals.
func (l *Listener) Stats() ListenerStats {
	l.mu.Lock()
	defer l.mu.Unlock()
	unproven := l.endpoint.Unproven()
	s := ListenerStats{
		Conns: l.endpoint.Len() - unproven, Pending: max(len(l.pending)-unproven, 0),
		Draining: l.endpoint.Draining(), Memory: l.memory.Load(), Dropped: Dropped(l.endpoint.Dropped()),
	}
	s.Dropped.Refused += l.overflows
	for _, socket := range l.sockets {
		s.Socket.include(socket)
	}
	return s
}
