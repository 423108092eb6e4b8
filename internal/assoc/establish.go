package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/stream"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

// establish follows the four-way handshake, which has validated one path. It
// builds the rest of the association, for standard SCTP or for the extension.
func (a *Association) establish(now time.Duration, first *path) {
	h := &a.handshake
	a.negotiated = negotiate(a.cfg, h.local, h.peer, h.dialer)
	a.streams = stream.NewSet(a.negotiated.streams)
	a.connectParts(a.newMode())

	a.paths.endRace(now, first, &a.negotiated, a.opener.refusal())
	a.paths.validate(now, first)
	a.migrator.allow(h.dialer && a.negotiated.multipath)
	if a.cfg.Protected {
		a.state = securing
		a.crypto.start(now, first, h.dialer, h.helloSent())
		return
	}
	a.open(now)
	if !h.early || !h.dialer {
		a.confirm(now)
	}
}

// open hands the association to the application.
func (a *Association) open(now time.Duration) {
	a.state, a.opened = open, true
	a.outbox.sealAll()
	a.dialect.start(now)
}

func (a *Association) newMode() mode {
	switch multipath := a.negotiated.multipath; {
	case multipath && a.cfg.Classic != nil:
		return a.classicMode()
	case multipath:
		return a.multipathMode(&a.recovery)
	case a.cfg.Classic != nil:
		return a.cmtMode()
	}
	return a.standardMode(a.recovery.onAck)
}

func (a *Association) standardMode(onAck ackHandler) mode {
	h, paths, control := &a.handshake, &a.paths, &a.control
	window := &standardWindow{paths: paths, queue: &a.queue, size: clampSize(h.peer.rwnd)}
	reader := &standardSackReader{
		paths: paths, queue: &a.queue, window: window, onAck: onAck, forward: &a.forward,
		reported: sack.NewTSNSet(h.local.firstTSN() - 1),
	}
	homes := multihoming{paths: paths, addresses: &a.addresses, events: &a.events, dialer: h.dialer, announced: h.peer.Addresses}
	primary, _ := pathmgr.Primary{}.New()
	return mode{
		dialect:         &standardDialect{multihoming: homes, control: control},
		detector:        &a.recovery,
		opener:          fixedPaths{paths, ErrNotMultipath},
		heartbeats:      &standardHeartbeats{paths: paths, outbox: &a.outbox, control: control, credit: amplification * h.received},
		window:          window,
		sackReader:      reader,
		sackWriter:      &standardSackWriter{control: control, tsns: &a.receiver.tsns, highest: h.peer.firstTSN() - 1},
		ackDelays:       standardAckDelays,
		packing:         standardPacking,
		renumbersResets: true,
		policies:        policies{appendUsable: pathmgr.AppendPrimary[*path], scheduler: primary, retransmission: a.cfg.Retransmit},
	}
}

func (a *Association) multipathMode(detector lossDetector) mode {
	h, paths, control := &a.handshake, &a.paths, &a.control
	var explicit feedback
	if h.peer.has(wire.Echoes) {
		explicit = newFeedback(paths, paths.controller)
	}
	heartbeats := &multipathHeartbeats{paths, &a.outbox, control, &a.activity}
	window := &multipathWindow{paths: paths, queue: &a.queue, streams: a.streams, heartbeats: heartbeats}
	window.set(h.peer.rwnd, h.peer.Multipath.StreamWindow, nil)
	reader := &pathSackReader{paths: paths, queue: &a.queue, window: window, onAck: detector.onAck}
	joiner, opener := a.newJoiner()
	return mode{
		dialect: &multipathDialect{
			joiner: joiner, receiver: &a.receiver, feedback: &a.feedback,
			paths: paths, outbox: &a.outbox, control: control,
		},
		detector:   detector,
		opener:     opener,
		heartbeats: heartbeats,
		window:     window,
		sackReader: reader,
		sackWriter: &pathSackWriter{
			paths: paths, streams: a.streams, feedback: &a.feedback, heartbeats: heartbeats,
			firstPSN: sack.PSN(h.peer.firstTSN()),
		},
		ackDelays: multipathAckDelays,
		packing:   multipathPacking,
		feedback:  explicit,
		policies: policies{
			appendUsable: pathmgr.AppendUsable[*path], scheduler: a.scheduler,
			retransmission: a.cfg.Retransmit, reinjector: retransmit.NewReinjector(a.scheduler.Copies()),
		},
	}
}

func (a *Association) newJoiner() (joiner, pathOpener) {
	dialer, listener := a.handshake.ordered()
	keys := newJoinKeys(dialer.Multipath.Key, listener.Multipath.Key)
	if !a.handshake.dialer {
		return &joinListener{keys: keys, tokens: a.handshake.tokens(), paths: &a.paths, outbox: &a.outbox, control: &a.control, events: &a.events}, fixedPaths{&a.paths, ErrNotDialer}
	}
	d := &joinDialer{
		keys: keys, paths: &a.paths, addresses: &a.addresses, outbox: &a.outbox, control: &a.control,
		announced: listener.Multipath.Addresses, tellsTerms: a.negotiated.terms,
	}
	return d, d
}

// connectParts makes the parts that carry data, and gives each the others that it
// works with.
func (a *Association) connectParts(m mode) {
	h, n, cfg := &a.handshake, &a.negotiated, a.cfg
	paths, queue, streams, framer, activity := &a.paths, &a.queue, a.streams, &a.framer, &a.activity

	a.dialect, a.opener, a.sacks, a.detector, a.feedback = m.dialect, m.opener, m.sackReader, m.detector, m.feedback
	framer.reserveTrailer(a.feedback.size())
	a.control = control{paths: paths, outbox: &a.outbox, dialer: h.dialer, ackDelay: m.ackDelays.longest}
	a.prober = prober{
		heartbeats: m.heartbeats, rules: keepAliveRules{h.dialer, cfg.KeepAlive, cfg.DownTimeout},
		paths: paths, framer: framer, outbox: &a.outbox, events: &a.events, activity: activity,
	}

	a.queue = newSendQueue(h.local.firstTSN(), streams, n)
	observer, _ := a.scheduler.(pathmgr.AckObserver)
	a.recovery = lossRecovery{
		paths: paths, queue: queue, framer: framer, events: &a.events,
		window: m.window, heartbeats: m.heartbeats, ackDelays: m.ackDelays, observer: observer,
	}
	a.sender = sender{
		paths: paths, queue: queue, streams: streams, window: m.window, shutdown: &a.shutdown,
		chooser: pathChooser{policies: m.policies, paths: paths, framer: framer, dataType: n.dataType},
		writer:  burstWriter{framer: framer, feedback: &a.feedback, sacks: m.sackReader, activity: activity, dataType: n.dataType, packing: m.packing, ecn: n.ecn, marks: n.terms},
		fresh:   newData{queue: queue, streams: streams, window: m.window, acknowledger: &a.acknowledger, shutdown: &a.shutdown},
		probe:   tailProbe{queue: queue, sacks: m.sackReader},
	}
	a.forward = forwardSender{queue: queue, sacks: m.sackReader, control: &a.control, interleaved: n.streams.Interleaved}

	peerFirst := h.peer.firstTSN()
	streams.Advance(peerFirst - 1)
	a.receiver = receiver{
		negotiated: n, streams: streams, queue: queue, resets: &a.resetsIn, control: &a.control, sackWriter: m.sackWriter, activity: activity,
		tsns: sack.NewTSNSet(peerFirst - 1), span: sack.TSN(max(streams.MaxSpan(), standardSpan)),
	}
	rwnd, _ := stream.InitialWindows(cfg.ReceiveBuffer)
	a.acknowledger = acknowledger{
		paths: paths, framer: framer, outbox: &a.outbox, streams: streams, receiver: &a.receiver, writer: m.sackWriter,
		rwnd: rwnd,
	}

	a.resetsIn = incomingResets{
		negotiated: n, streams: streams, control: &a.control,
		first: peerFirst, seen: sack.NewTSNSet(peerFirst - 1), renumbers: m.renumbersResets,
	}
	a.resetsOut = outgoingResets{
		streams: streams, queue: queue, incoming: &a.resetsIn, control: &a.control, shutdown: &a.shutdown,
		negotiated: n, id: wire.RequestID(h.local.tsn),
	}
	a.shutdown = shutdown{streams: streams, queue: queue, receiver: &a.receiver, control: &a.control, activity: activity, downTimeout: cfg.DownTimeout}
}
