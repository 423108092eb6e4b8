package mpsctp

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/udp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func brokenSocket(err error) error {
	return fmt.Errorf("%w: the socket beneath has failed: %v", ErrUnreachable, err) //nolint:errorlint // its io.EOF is no clean end
}

// socketBroke ends the connection if the socket was its last. With others left,
// this one's paths time out by themselves.
func (d *dialer) socketBroke(s *boundSocket, cause error) {
	d.conn.do(func(core *assoc.Association) {
		s.broken = true
		if slices.Contains(d.sockets, s) && !slices.ContainsFunc(d.sockets, func(s *boundSocket) bool { return !s.broken }) {
			core.Abort(brokenSocket(cause))
		}
	})
}

// socketBroke ends the connections that have no path on another socket, once they
// have taken what had arrived. After the last socket, Accept fails too.
func (l *Listener) socketBroke(socket udp.Socket, cause error) {
	err := brokenSocket(cause)
	l.mu.Lock()
	l.broken = append(l.broken, socket)
	broken, live := l.broken, slices.Collect(maps.Keys(l.live))
	l.mu.Unlock()
	for _, sc := range live {
		if sc.usesOnly(broken) {
			sc.inbox.awaitEmpty()
			sc.conn.do(func(core *assoc.Association) { core.Abort(err) })
		}
	}
	if len(broken) == len(l.sockets) {
		l.failAccept(err)
	}
}

func (sc *serverConn) usesOnly(sockets []udp.Socket) bool {
	sc.conn.mu.Lock()
	defer sc.conn.mu.Unlock()
	return !slices.ContainsFunc(sc.conn.core.Paths(), func(p assoc.PathInfo) bool {
		socket, _ := sc.socketFor(p.Route)
		return p.State != pathmgr.Closed && !slices.Contains(sockets, socket)
	})
}

// failAccept has Accept fail, after it has returned the connections that had
// opened. They may hold data.
func (l *Listener) failAccept(err error) {
	l.mu.Lock()
	pending := slices.Collect(maps.Keys(l.pending))
	l.mu.Unlock()
	for _, sc := range pending {
		sc.awaitOffer()
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.err = cmp.Or(l.err, err)
	l.arrival.Broadcast()
}
