package assoc

import (
	"cmp"
	"errors"
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// refusalGrace is how long the other addresses have to answer, once one has refused.
// They may be other servers. Package net gives each at least as long.
const refusalGrace = 2 * time.Second

// startOver is for a cookie that is stale (RFC 9260, 5.2.6), or has been refused.
func (h *handshake) startOver(at time.Duration) {
	if h.state != cookieEchoed {
		return
	}
	h.state, h.t1Cookie, h.winner = cookieWait, retry{}, nil
	h.framer.setPeerTag(0)
	for _, p := range h.paths.all {
		if !p.closed() && !errors.Is(p.live.reason, ErrRefused) {
			p.join.startAt(at)
		}
	}
}

// onRefusal takes an ABORT from one of the addresses that are being dialled. The
// others go on, and it reports whether there are any.
func (h *handshake) onRefusal(now time.Duration, from netip.AddrPort, err error) (othersLeft bool) {
	for _, p := range h.paths.all {
		if p.route.Remote == from && !p.closed() {
			h.paths.setState(now, p, pathmgr.Failed, err)
			p.join.stop()
		}
	}
	if h.winner != nil && h.winner.route.Remote == from {
		h.startOver(now)
	}
	if h.state != cookieWait {
		return true
	}
	h.refused = cmp.Or(h.refused, err)
	h.graceOver.set(min(h.graceOver.at(), now+refusalGrace))
	h.hurryBackups(now)
	return !h.hopeless()
}

// hopeless reports whether no INIT has been answered, and none can be sent.
func (h *handshake) hopeless() bool {
	return h.state == cookieWait && h.paths.find((*path).joining) == nil
}
