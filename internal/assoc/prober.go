package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// prober sends the heartbeats that each path's liveness and mtuSearch ask for,
// and gives them the answers.
type prober struct {
	heartbeats heartbeats
	rules      keepAliveRules
	paths      *pathTable
	framer     *framer
	outbox     *outbox
	events     *eventLog
	activity   *activity
}

func (pr *prober) useOf(p *path) pathUse {
	return pathUse{
		keepAliveRules: pr.rules,
		srtt:           p.ledger.RTT.Usual(), answerTime: p.answerTime(), inFlight: p.ledger.InFlight() > 0,
		outage:     pr.paths.outage(),
		receivedAt: p.acks.dataAt, busyAt: pr.activity.dataAt, leftOutAt: longAgo,
	}
}

// heartbeatTime returns when checkPath is due.
func (pr *prober) heartbeatTime(p *path) time.Duration { return pr.heartbeats.due(p, pr.useOf(p)) }

// checkPath counts a heartbeat that went unanswered, and sends the next.
func (pr *prober) checkPath(now time.Duration, p *path) {
	if state, reason := p.live.countMiss(); reason != nil {
		pr.paths.setState(now, p, state, reason)
	}
	var flags wire.HeartbeatFlags
	if p.live.doubtsReturn() {
		flags = wire.AnswerTwice
	}
	p.live.onProbe(now)
	pr.heartbeats.send(now, p, flags)
}

// onSignOfLife probes a path that is not active as soon as the peer uses it.
func (pr *prober) onSignOfLife(in *arrival) {
	p := in.path
	pr.heartbeats.onSignOfLife(in)
	if pr.heartbeatTime(p) != Never && in.now-p.live.probedAt >= min(p.answerTime(), maxProbeWait) {
		p.live.onProbe(in.now)
		pr.heartbeats.send(in.now, p, 0)
	}
}

// answer reports whether the peer's heartbeat was one to be answered.
func (pr *prober) answer(in *arrival, h wire.Heartbeat) bool { return pr.heartbeats.answer(in, h) }

func (pr *prober) onAnswer(in *arrival, h wire.Heartbeat) {
	info, ok := decodeProbeInfo(h.Info)
	p := pr.paths.withID(info.path)
	if !ok || p == nil || p.closed() || info.nonce != p.live.nonce || info.sentAt > in.now || info.sentAt < 0 {
		return
	}
	direct := pr.heartbeats.cameDirectly(in, p)
	p.live.onAnswer(info.sentAt, direct)
	// While data flows it gives the samples, and all for packets of one size.
	if direct && info.kind == plainProbe && p.ledger.InFlight() == 0 {
		p.stats.onRTT(in.now - info.sentAt)
		p.ledger.RTT.Sample(in.now, in.now-info.sentAt)
	}
	pr.heartbeats.onAnswer(in.now, p)
	switch info.kind {
	case plainProbe:
	case sizeProbe:
		if p.mtu.onProbeAnswer(in.now, info.size) {
			pr.events.record(in.now, PathResized, p)
		}
	default:
		p.mtu.onEscortAnswer(in.now, info.size, p.ledger.RTT.Min())
	}
}

// probeMTU sends a path's next MTU probe, if one is due.
func (pr *prober) probeMTU(now time.Duration, p *path) {
	if !p.mtu.rings(now) {
		return
	}
	if p.mtu.onTimeout(now) {
		pr.events.record(now, PathResized, p)
	}
	size := p.mtu.trying
	switch {
	case size == 0:
	case !p.active():
		p.mtu.await(now + p.live.probeWait(pr.useOf(p)))
	default:
		p.mtu.await(now + p.answerTime())
		probe := heartbeatFor(now, p, sizeProbe, size).Append(nil)
		pr.outbox.send(p, encodedChunks(wire.AppendPad(probe, size-pr.framer.overhead-len(probe))))
		pr.outbox.send(p, heartbeatFor(now, p, escortProbe, size))
	}
}

// probeInfo is the content of a heartbeat.
type probeInfo struct {
	path wire.PathID
	kind probeKind
	// size is that of the MTU probe which this heartbeat is, or escorts.
	size   int
	sentAt time.Duration
	nonce  uint64
}

type probeKind uint8

const (
	plainProbe probeKind = iota
	sizeProbe
	escortProbe
)

const probeInfoSize = 20

func heartbeatFor(now time.Duration, p *path, kind probeKind, size int) wire.Heartbeat {
	b := be.AppendUint16(append(make([]byte, 0, probeInfoSize), byte(p.id), byte(kind)), uint16(size))
	return wire.Heartbeat{Info: be.AppendUint64(be.AppendUint64(b, uint64(now)), p.live.nonce)}
}

func decodeProbeInfo(b []byte) (probeInfo, bool) {
	if len(b) != probeInfoSize {
		return probeInfo{}, false
	}
	return probeInfo{wire.PathID(b[0]), probeKind(b[1]), int(be.Uint16(b[2:])), time.Duration(be.Uint64(b[4:])), be.Uint64(b[12:])}, true
}
