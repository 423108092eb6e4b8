// Package assoc is the state machine of an association: RFC 9260, and the
// multipath extension of docs/protocol.md.
//
// It does no I/O. Its caller hands it datagrams and application calls, and
// after each of those calls Poll until that returns false, then waits for
// Deadline and calls Timeout. Times are offsets from an origin of the caller's
// choice. Each procedure has a file, which holds its state too.
package assoc

import (
	"cmp"
	"io"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// state is that of RFC 9260, 4, with a stop for the TLS handshake.
type state uint8

const (
	cookieWait state = iota
	cookieEchoed
	securing
	established
	shutdownPending
	shutdownReceived
	shutdownSent
	shutdownAckSent
	closed
)

func (s state) sendsData() bool { return s >= established && s <= shutdownReceived }
func (s state) open() bool      { return s >= established && s < closed }

// Association is one end of an association. It is not safe for concurrent use.
type Association struct {
	cfg   *Config
	state state
	err   error
	// opened is set once the application may use the association.
	opened bool
	// dialer is the side that opens paths.
	dialer bool
	header wire.Header // of outgoing packets
	terms

	streams    *stream.Set
	controller congestion.Controller
	scheduler  pathmgr.Scheduler

	connecting connecting
	protection protection
	paths      pathTable
	joins      joinKeys
	out        sender
	in         receiver
	plan       plan
	feedback   feedback
	forward    forwarding
	resets     resets
	farewell   retry // of SHUTDOWN or SHUTDOWN ACK
	outbox     outbox
	strays     strayBudget
	journal    journal

	heardAt time.Duration
	// dataAt is when data was last sent or received.
	dataAt time.Duration
}

func newAssociation(now time.Duration, cfg *Config, local hello) (*Association, error) {
	controller, err := cfg.Congestion.New()
	if err != nil {
		return nil, err
	}
	scheduler, err := cfg.Scheduler.New()
	if err != nil {
		return nil, err
	}
	a := &Association{cfg: cfg, controller: controller, scheduler: scheduler, heardAt: now, dataAt: longAgo}
	a.local = local
	a.plan.copies = scheduler.Copies()
	a.plan.observer, _ = scheduler.(pathmgr.AckObserver)
	a.connecting.deadline.set(now + cfg.HandshakeTimeout)
	return a, nil
}

// Streams returns the user data. It is nil until the peer's terms are known.
func (a *Association) Streams() *stream.Set { return a.streams }

// Tag returns the verification tag of incoming packets.
func (a *Association) Tag() wire.Tag { return a.local.tag }

// Dialer reports whether this side opens the paths, and is the TLS client.
func (a *Association) Dialer() bool { return a.dialer }

// Multipath reports whether the peer speaks the multipath extension.
func (a *Association) Multipath() bool { return a.multipath }

// Features returns the standard extensions that both sides have.
func (a *Association) Features() wire.Features { return a.features }

// Opened reports whether every handshake has succeeded, now or earlier.
func (a *Association) Opened() bool { return a.opened }

// Closed reports whether the association is over. Poll may have last packets.
func (a *Association) Closed() bool { return a.state == closed }

// Err returns what ended the association, or nil if that was a shutdown.
func (a *Association) Err() error { return a.err }

// Delivered reports whether the peer has acknowledged all that was written.
func (a *Association) Delivered() bool {
	return a.streams == nil || a.streams.Unsent() == 0 && a.out.chunks.Len() == 0
}

// open hands the association to the application.
func (a *Association) open(now time.Duration) {
	a.state, a.opened = established, true
	a.connecting = connecting{}
	a.openPaths(now)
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

// trim gives up the memory that an association at rest has no use for.
func (a *Association) trim(now time.Duration) {
	const rest = time.Second
	if !a.state.open() || now-a.dataAt < rest {
		return
	}
	a.streams.Trim()
	a.out.trim()
	for _, p := range a.paths.all {
		p.ledger.Trim()
	}
}
