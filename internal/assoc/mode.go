package assoc

import (
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// mode is the behaviour that differs between standard SCTP and the multipath
// extension. One is made from what was negotiated. Each part of the association gets the piece
// that it needs, and never asks which mode it came from.
type mode struct {
	dialect    dialect
	opener     pathOpener
	heartbeats heartbeats
	window     peerWindow
	sackReader sackReader
	sackWriter sackWriter
	detector   lossDetector
	ackDelays  ackDelays
	packing    packing
	policies   policies
	// renumbersResets is what incomingResets must allow for in a foreign stack.
	renumbersResets bool
	feedback        feedback
}

// dialect is the mode's share of handling a packet.
type dialect interface {
	// start opens the other paths, when the association opens.
	start(now time.Duration)
	// remotes returns the peer's addresses that the addressBook does not pair.
	remotes() []netip.AddrPort
	// onNewRoutes follows a change to which of those may be dialled.
	onNewRoutes(now time.Duration)
	// pathFor returns the path for a packet from an unknown route, or nil.
	pathFor(in *arrival) *path
	// handle takes the chunks whose meaning depends on the mode.
	handle(in *arrival, c wire.Chunk) (known bool, err error)
	// onUnknownRoute follows a packet that has found no path.
	onUnknownRoute(in *arrival)
	// sendLast sends an answer that the peer waits for, and that is never repeated.
	sendLast(in *arrival, c chunk)
	// abortsStrays reports whether a packet for an earlier association gets an ABORT.
	abortsStrays() bool
}

type standardDialect struct {
	multihoming
	control *control
}

func (d *standardDialect) pathFor(in *arrival) *path { return d.follow(in.now, in.route) }

func (*standardDialect) handle(*arrival, wire.Chunk) (bool, error) { return false, nil }

func (d *standardDialect) sendLast(in *arrival, c chunk) { d.control.reply(in, c) }
func (d *standardDialect) onNewRoutes(now time.Duration) { d.start(now) }
func (*standardDialect) onUnknownRoute(*arrival)         {}
func (*standardDialect) abortsStrays() bool              { return false }

type multipathDialect struct {
	joiner
	receiver *receiver
	feedback *feedback
	paths    *pathTable
	outbox   *outbox
	control  *control
}

func (*multipathDialect) remotes() []netip.AddrPort { return nil }
func (*multipathDialect) onNewRoutes(time.Duration) {}

// pathFor finds none: only a JOIN gives a route a path.
func (*multipathDialect) pathFor(*arrival) *path { return nil }

func (d *multipathDialect) handle(in *arrival, c wire.Chunk) (bool, error) {
	switch c.Type {
	case wire.TypePathData, wire.TypePathDataPart:
		return true, d.receiver.onData(in, c)
	case wire.TypeECNCounts:
		return true, d.handleECNCounts(c)
	case wire.TypeSack: // it has no meaning here
		return true, new(wire.Sack).Parse(c)
	case wire.TypeJoin:
		return true, d.handleJoin(in, c)
	case wire.TypeChallenge:
		return true, d.handleChallenge(in, c)
	case wire.TypeFeedback:
		return true, d.feedback.onFeedback(in, c)
	case wire.TypeEcho:
		return true, d.feedback.onEcho(in.now, c)
	}
	return false, nil
}

func (d *multipathDialect) handleECNCounts(c wire.Chunk) error {
	var counts wire.ECNCounts
	if err := counts.Parse(c); err != nil {
		return err
	}
	if p := d.paths.withID(counts.Path); p != nil {
		p.ecn.onCounts(counts)
	}
	return nil
}

func (d *multipathDialect) handleJoin(in *arrival, c wire.Chunk) error {
	var j wire.Join
	if err := j.Parse(c); err != nil {
		return err
	}
	in.noChallenge = true
	return d.onJoin(in, j)
}

func (d *multipathDialect) handleChallenge(in *arrival, c wire.Chunk) error {
	var challenge wire.Challenge
	err := challenge.Parse(c)
	if err == nil {
		d.onChallenge(in, challenge)
	}
	return err
}

func (d *multipathDialect) sendLast(in *arrival, c chunk) {
	d.control.reply(in, c)
	d.outbox.send(pathmgr.Quickest(d.paths.all, in.path), c)
}

// abortsStrays is for a dialer that has restarted. Its listener misses that if
// the new handshake took another path.
func (d *multipathDialect) abortsStrays() bool { return d.control.dialer }
