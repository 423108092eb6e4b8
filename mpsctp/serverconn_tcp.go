package mpsctp

import (
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// maxPendingTCP bounds Config.MaxPending for TCP connections, which cost a descriptor
// and the system's buffers before they have shown anything.
const maxPendingTCP = 1024

// claimTCP keeps the TCP connections that the paths are on, once all handshakes have
// succeeded, and lets go of those that they have left. It needs the connection's lock.
func (sc *serverConn) claimTCP() {
	core := sc.conn.core
	if sc.tcp == nil || !core.Opened() {
		return
	}
	var used []assoc.Route
	for _, p := range core.Paths() {
		if p.Route.TCP && p.State != pathmgr.Closed {
			used = append(used, p.Route)
		}
	}
	sc.releaseTCP(used)
	for _, route := range used {
		sc.tcp.Claim(route.Local, route.Remote, func(err error) {
			sc.inbox.awaitEmpty() // its last packet may have ended the association
			sc.conn.do(func(core *assoc.Association) { core.SendFailed(now(), route, err) })
		})
	}
	sc.claimed = used
}

func (sc *serverConn) releaseTCP(except []assoc.Route) {
	for _, route := range sc.claimed {
		if !slices.Contains(except, route) {
			sc.tcp.Release(route.Local, route.Remote)
		}
	}
}
