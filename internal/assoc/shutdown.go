package assoc

import (
	"fmt"
	"io"
	"net"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// maxShutdownAcks is how often SHUTDOWN ACK is sent. All data has arrived on
// both sides by then, and the peer's process may be gone.
const maxShutdownAcks = 6

// Shutdown ends the association once both sides have delivered what they have
// written (RFC 9260, 9.2).
func (a *Association) Shutdown() {
	switch {
	case a.state < established:
		a.Abort(net.ErrClosed)
	case a.state == established:
		a.state = shutdownPending
		a.streams.EndWrites(ErrShutdown)
	}
}

// Abort ends the association at once. Local calls then fail with err.
func (a *Association) Abort(err error) { a.abort(wire.NewAbort(wire.CauseUserAbort, nil), err) }

// Restarted notes that a new association has come from the peer's address and
// ports (RFC 9260, 5.2.4, case A). With protection that proves nothing.
func (a *Association) Restarted(on Route) {
	if !a.cfg.Protected && a.paths.find(func(p *path) bool { return p.route.Remote == on.Remote }) != nil {
		a.onPeerGone(fmt.Errorf("%w: it has restarted", ErrReset))
	}
}

// onPeerGone ends an association that the peer no longer has. That is no error
// if only SHUTDOWN COMPLETE was missing: a late SACK can draw an ABORT then.
func (a *Association) onPeerGone(err error) {
	if a.state == shutdownAckSent {
		err = nil
	}
	a.finish(err)
}

// Refuse ends an association that the listener has no room for.
func (a *Association) Refuse(err error) { a.abort(wire.NewAbort(wire.CauseOutOfResource, nil), err) }

func (a *Association) violation(what string) {
	a.abort(wire.NewAbort(wire.CauseProtocolViolation, []byte(what)), fmt.Errorf("%w: %s", ErrProtocol, what))
}

// abort tells the peer on every path, since an ABORT is never repeated.
func (a *Association) abort(report wire.Report, err error) {
	if a.state == closed {
		return
	}
	for a.outbox.letters.Len() > PathLimit {
		a.outbox.letters.Drop()
	}
	for _, p := range a.paths.all {
		if p.up || p.validated && p == a.paths.all[0] && p.reason == errSilent || p == a.connecting.first { //nolint:errorlint // never wrapped
			a.send(p, report)
		}
	}
	if a.state == securing && a.protection.session != nil { // the peer may have opened already
		a.sendSealed(report)
	}
	a.finish(err)
}

// advanceShutdown says farewell once everything has been acknowledged.
func (a *Association) advanceShutdown(now time.Duration) {
	if (a.state == shutdownPending || a.state == shutdownReceived) && a.Delivered() {
		if a.state == shutdownPending {
			a.state = shutdownSent
		} else {
			a.state = shutdownAckSent
		}
		a.repeatFarewell(now)
	}
}

func (a *Association) repeatFarewell(now time.Duration) {
	switch {
	case a.state == shutdownAckSent && a.farewell.tries >= maxShutdownAcks:
		a.finish(nil)
	case a.state == shutdownAckSent:
		a.request(now, &a.farewell, wire.Chunk{Type: wire.TypeShutdownAck})
	case a.farewell.tries > 0 && now-a.heardAt > a.cfg.DownTimeout:
		a.Abort(fmt.Errorf("%w: the shutdown went unanswered for %v", ErrUnreachable, a.cfg.DownTimeout))
	default:
		a.request(now, &a.farewell, wire.Shutdown{Cumulative: wire.TSN(a.in.tsns.Cumulative())})
	}
}

func (a *Association) onShutdown(in *arrival, c wire.Chunk) error {
	var shutdown wire.Shutdown
	if err := shutdown.Parse(c); err != nil {
		return err
	}
	if !a.multipath {
		a.ackTSNs(in.now, shutdown.Cumulative, nil)
	} else if cumulative := wire.Extend(shutdown.Cumulative, a.out.cumulative); cumulative < a.out.next() {
		a.release(cumulative)
	}
	switch a.state {
	case closed:
		return nil
	case established, shutdownPending:
		a.state = shutdownReceived
	case shutdownSent:
		a.state, a.farewell = shutdownAckSent, retry{}
		a.repeatFarewell(in.now)
	case shutdownAckSent:
		a.farewell.tries = min(a.farewell.tries, 1) // the peer is still there
		a.reply(in, wire.Chunk{Type: wire.TypeShutdownAck})
	}
	// The peer shuts down only when all its data has been acknowledged.
	a.streams.EndReads(io.EOF)
	a.streams.EndWrites(ErrShutdown)
	return nil
}

func (a *Association) onShutdownAck(in *arrival) {
	if a.state != shutdownSent && a.state != shutdownAckSent {
		return
	}
	complete := wire.Chunk{Type: wire.TypeShutdownComplete}
	a.reply(in, complete)
	if a.multipath { // it is never repeated, and the peer waits for it
		a.send(a.paths.quickest(in.path), complete)
	}
	a.finish(nil)
}

func (a *Association) onShutdownComplete() {
	if a.state == shutdownAckSent {
		a.finish(nil)
	}
}
