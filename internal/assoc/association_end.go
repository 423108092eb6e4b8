package assoc

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"slices"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Shutdown ends the association once both sides have delivered what they have
// written.
func (a *Association) Shutdown() {
	if a.state == open {
		a.shutdown.begin()
	} else {
		a.Abort(net.ErrClosed)
	}
}

// Abort ends the association at once. Local calls then fail with err.
func (a *Association) Abort(err error) {
	if a.handshake.unproven() && a.cfg.ServerID != 0 { // if the dialer is ours, its cookie is refused
		a.finish(err)
		return
	}
	a.abort(&fatalError{wire.NewAbort(wire.CauseUserAbort, nil), err})
}

// Refuse ends an association that the listener has no room for.
func (a *Association) Refuse(err error) {
	a.abort(&fatalError{wire.NewAbort(wire.CauseOutOfResource, nil), err})
}

// Restarted notes that a new association has come from the peer's address and
// ports (RFC 9260, 5.2.4, case A). With protection that proves nothing.
func (a *Association) Restarted(on Route) {
	if !a.cfg.Protected && a.paths.find(func(p *path) bool { return p.route.Remote == on.Remote }) != nil {
		a.onPeerGone(fmt.Errorf("%w: it has restarted", ErrReset))
	}
}

func (a *Association) onShutdown(in *arrival, c wire.Chunk) error {
	var s wire.Shutdown
	if err := s.Parse(c); err != nil {
		return err
	}
	if err := a.sacks.onCumulative(in.now, s.Cumulative); err != nil {
		return err
	}
	a.shutdown.onShutdown(in)
	return nil
}

func (a *Association) onShutdownAck(in *arrival) {
	if a.shutdown.expectsAck() {
		a.dialect.sendLast(in, wire.Chunk{Type: wire.TypeShutdownComplete})
		a.finish(nil)
	}
}

func (a *Association) onShutdownComplete() {
	if a.shutdown.nearlyComplete() {
		a.finish(nil)
	}
}

// onReport takes an ABORT or an ERROR.
func (a *Association) onReport(in *arrival, c wire.Chunk) error {
	var r wire.Report
	switch err := r.Parse(c); {
	case r.Abort && a.handshake.tagFits(in.header.Tag, r.Reflected):
		a.onAbort(in, r)
	case r.Abort: // RFC 9260, 8.5.1, B
		return errStray
	case err != nil:
		return err
	case r.Has(wire.CauseDiscarded) && a.state == open:
		a.shutdown.onPeerDiscards()
		for _, p := range a.paths.all {
			a.paths.recall(p)
		}
	case r.Has(wire.CauseStaleCookie):
		a.handshake.startOver(in.now + firstInitWait)
	}
	return nil
}

func (a *Association) onAbort(in *arrival, r wire.Report) {
	if a.refusesOnlyItself(in, r) && a.handshake.onRefusal(in.now, in.route.Remote, peerAbortError(r, connecting)) {
		return
	}
	if !r.Has(wire.CauseDiscarded) || a.state != open {
		a.onPeerGone(a.abortError(r))
		return
	}
	// The peer sends this only when all its own data has been acknowledged.
	a.streams.EndReads(io.EOF)
	a.shutdown.onPeerDiscards()
	a.finish(errPeerDiscards)
}

// abortError takes it for a refusal if a listener has no room for a dialer that has
// opened early. That listener has read nothing.
func (a *Association) abortError(r wire.Report) error {
	if !a.confirmed && r.Has(wire.CauseOutOfResource) {
		return peerAbortError(r, connecting)
	}
	return peerAbortError(r, a.state)
}

// refusesOnlyItself reports whether an ABORT may be from another server than the
// peer. The addresses of one name need not be one machine's.
func (a *Association) refusesOnlyItself(in *arrival, r wire.Report) bool {
	from := in.route.Remote
	switch {
	case !slices.Contains(a.addresses.remotes, from), a.opened && a.cfg.Protected:
		return false
	case a.state == connecting: // but, as over TCP, wrong credentials end the dial
		return !r.Has(wire.CauseProtection) || a.handshake.winner != nil && a.handshake.winner.route.Remote != from
	}
	return !a.fromListener(in) && !slices.ContainsFunc(a.paths.all, func(p *path) bool { return p.live.validated && p.route.Remote == from })
}

// onPeerGone ends an association that the peer no longer has. That is no error if
// only SHUTDOWN COMPLETE was missing: a late SACK can draw an ABORT then.
func (a *Association) onPeerGone(err error) {
	if a.shutdown.nearlyComplete() {
		err = nil
	}
	a.finish(err)
}

// abandonHandshake says how far the handshakes had come when their time ran out.
func (a *Association) abandonHandshake() {
	switch {
	case a.handshake.unproven():
		a.finish(timeoutError{errUnproven})
	case a.state == connecting || !a.cfg.Protected:
		a.finish(a.paths.explainOutage(cmp.Or(a.handshake.refused, noAnswerError(a.addresses.remotes, a.cfg))))
	case a.framer.hasKeys() && a.dropped.Forged > 0:
		a.FailHandshake(errKeysDiffer, errKeysDiffer.Error())
	default:
		a.Abort(timeoutError{a.paths.explainOutage(fmt.Errorf("the TLS handshake did not finish within %v", a.cfg.HandshakeTimeout))})
	}
}

func (a *Association) abortStuck(cause error) {
	a.Abort(timeoutError{fmt.Errorf("it answers heartbeats, but no data has reached it for %v: %w", a.cfg.DownTimeout, cause)})
}

// abort tells the peer on every path that may reach it.
func (a *Association) abort(e *fatalError) {
	if a.state == closed {
		return
	}
	a.aborter.send(e.abort, slices.DeleteFunc(slices.Clone(a.paths.all), func(p *path) bool {
		return !p.cc.up && p != a.handshake.winner && (p != a.paths.first() || !p.live.silent())
	}))
	if a.cfg.Protected && !a.confirmed || a.handshake.unproven() {
		a.crypto.abort(e.abort)
	}
	a.finish(e.cause)
}

// finish ends the association without a word to the peer.
func (a *Association) finish(err error) {
	if a.state == closed {
		return
	}
	a.state, a.err = closed, err
	if a.streams != nil {
		a.streams.EndReads(cmp.Or(err, io.EOF))
		a.streams.EndWrites(cmp.Or(err, ErrShutdown))
	}
}
