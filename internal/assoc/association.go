// Package assoc is the state machine of an association: RFC 9260, and the
// multipath extension of docs/protocol.md.
//
// It does no I/O. Its caller hands it datagrams and application calls, and
// after each of those calls Poll until that returns false, then waits for
// Deadline and calls Timeout. Times are offsets from an origin of the caller's
// choice.
//
// An Association is made of parts, which docs/architecture.md introduces. A part
// may read the fields of those that it is given, but changes only its own, and
// none knows the Association.
package assoc

import (
	"cmp"
	"net/netip"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/sack"
)

// state is how far an association has come. The handshake and the shutdown keep
// the finer states of RFC 9260, 4.
type state uint8

const (
	connecting state = iota
	securing         // the TLS handshake
	open
	closed
)

// Association is one end of an association. It passes packets, timeouts and calls
// to its parts. It is not safe for concurrent use.
type Association struct {
	cfg       *Config
	scheduler pathmgr.Scheduler
	state     state
	err       error
	// opened is set once the application may use the association.
	opened bool
	// confirmed is set once the peer is known to have ended its handshakes too.
	confirmed bool
	dropped   Dropped
	in        arrival // reused

	// These parts work from the first packet on.
	handshake handshake
	crypto    cryptoStream
	held      heldPackets
	addresses addressBook
	opener    pathOpener
	migrator  migrator
	paths     pathTable
	framer    framer
	outbox    outbox
	aborter   aborter
	strays    strayBudget
	events    eventLog
	activity  activity

	// establish makes the rest.
	negotiated negotiated
	dialect    dialect
	streams    *stream.Set
	control    control
	prober     prober
	feedback   feedback

	queue    sendQueue
	sender   sender
	sacks    sackReader
	detector lossDetector
	recovery lossRecovery
	forward  forwardSender

	receiver     receiver
	acknowledger acknowledger

	resetsIn  incomingResets
	resetsOut outgoingResets
	shutdown  shutdown
}

func newAssociation(now time.Duration, cfg *Config, local hello, dialer bool) (*Association, error) {
	controller, err := cfg.Congestion.New()
	if err != nil {
		return nil, err
	}
	scheduler, err := cfg.Scheduler.New()
	if err != nil {
		return nil, err
	}
	a := &Association{cfg: cfg, scheduler: scheduler, framer: newFramer(cfg.Protected), activity: newActivity(now)}
	a.outbox = outbox{framer: &a.framer, unsealed: cfg.Protected}
	a.aborter = aborter{outbox: &a.outbox}
	a.paths = pathTable{
		cfg: cfg, controller: controller, framer: &a.framer, queue: &a.queue, events: &a.events,
		firstPSN: sack.PSN(local.firstTSN()), limit: cfg.MaxPaths, leastPacketSize: BasePacketSize,
	}
	a.handshake = handshake{
		cfg: cfg, paths: &a.paths, framer: &a.framer, outbox: &a.outbox,
		local: local, dialer: dialer, deadline: alarmAt(now + cfg.HandshakeTimeout),
	}
	a.crypto = cryptoStream{outbox: &a.outbox, paths: &a.paths, dialer: dialer}
	a.opener, a.addresses = &a.handshake, addressBook{paths: &a.paths}
	a.migrator = migrator{cfg: cfg, paths: &a.paths, events: &a.events, activity: &a.activity, allowed: dialer && !cfg.Standard}
	return a, nil
}

// Dial starts an association, racing a handshake on every pair of addresses.
func Dial(now time.Duration, cfg *Config, locals []Local, remotes []netip.AddrPort) (*Association, error) {
	a, err := newAssociation(now, cfg, dialerHello(cfg), true)
	if err != nil {
		return nil, err
	}
	a.addresses = addressBook{paths: &a.paths, locals: slices.Clone(locals), remotes: slices.Clone(remotes)}
	a.addresses.openAll(now, a.opener)
	if len(a.paths.all) == 0 {
		return nil, ErrNoRoute
	}
	// A process that restarts on the same UDP port is then the same endpoint.
	source := wire.Port(a.paths.first().route.Local.Port())
	a.framer.setHeader(wire.Header{Source: cmp.Or(source, DefaultPort), Destination: cmp.Or(cfg.Port, DefaultPort)})
	a.handshake.hurryBackups(now)
	a.Timeout(now)
	return a, nil
}

// newAccepted begins a listener's association. It returns nil if the Config's algorithms
// cannot be made.
func newAccepted(now time.Duration, cfg *Config, c cookie, incoming wire.Header) *Association {
	a, err := newAssociation(now, cfg, listenerHello(cfg, c, incoming), false)
	if err != nil {
		return nil
	}
	a.framer.setHeader(incoming.Reply(c.peer.tag))
	return a
}

// accept makes an association from a cookie that came in a packet of a size, or returns nil.
func accept(now time.Duration, cfg *Config, c cookie, incoming wire.Header, size int) *Association {
	a := newAccepted(now, cfg, c, incoming)
	if a != nil {
		a.establish(now, a.handshake.accept(now, c, size))
	}
	return a
}

// Streams returns the user data. It is nil until the four-way handshake has ended.
func (a *Association) Streams() *stream.Set { return a.streams }

// Tag returns the verification tag of incoming packets.
func (a *Association) Tag() wire.Tag { return a.handshake.local.tag }

// Dialer reports whether this side opens the paths, and is the TLS client.
func (a *Association) Dialer() bool { return a.handshake.dialer }

// Multipath reports whether the peer speaks the multipath extension.
func (a *Association) Multipath() bool { return a.negotiated.multipath }

// SharesTerms reports whether the listener learns all of the links' Terms and the streams'
// preferences.
func (a *Association) SharesTerms() bool { return a.negotiated.terms }

// Features returns the standard extensions that both sides have.
func (a *Association) Features() wire.Features { return a.negotiated.features }

// Opened reports whether every handshake has succeeded, now or earlier.
func (a *Association) Opened() bool { return a.opened }

// Closed reports whether the association is over. Its last packets have gone
// only when Poll has returned false, and Deadline is Never.
func (a *Association) Closed() bool { return a.state == closed }

// Err returns what ended the association, or nil if that was a shutdown.
func (a *Association) Err() error { return a.err }

// Delivered reports whether the peer has acknowledged all that was written, and
// has not said that it threw any away.
func (a *Association) Delivered() bool {
	return a.streams == nil || a.queue.delivered() && !a.shutdown.peerDiscards
}

// WindowOpened reports whether the reader has freed enough for the peer to be
// told. Unless so, a read needs no Poll.
func (a *Association) WindowOpened() bool { return a.acknowledger.windowOpened() }
