package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

const (
	// The heartbeats in a row that an idle path may miss (RFC 7829, 3.2).
	missesToSuspect = 2
	missesToFail    = 6
	// maxProbeWait bounds the time that a path which has returned lies unused.
	maxProbeWait = 500 * time.Millisecond
	// firstKeepAlive is how soon a dialer speaks when data stops arriving. If
	// its NAT has moved, nothing can reach it until it does.
	firstKeepAlive = 200 * time.Millisecond
	// measureInterval is how often a sender measures a path that it leaves out.
	measureInterval = 500 * time.Millisecond
	// keepAliveGrid makes many idle associations wake together.
	keepAliveGrid = time.Second
)

// heartbeats is what watches a path while data does not (RFC 9260, 8.3).
type heartbeats struct {
	nonce   uint64
	sentAt  time.Duration
	pending bool
	misses  int
	// confirmedAt is when the peer last showed that the path reaches it.
	confirmedAt time.Duration
	// detour is set while answers come only by other paths. directFor is the
	// sending time of the last heartbeat that was answered on the path itself.
	detour    bool
	directFor time.Duration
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

func (i probeInfo) encode() []byte {
	b := be.AppendUint16(append(make([]byte, 0, probeInfoSize), byte(i.path), byte(i.kind)), uint16(i.size))
	return be.AppendUint64(be.AppendUint64(b, uint64(i.sentAt)), i.nonce)
}

func decodeProbeInfo(b []byte) (probeInfo, bool) {
	if len(b) != probeInfoSize {
		return probeInfo{}, false
	}
	return probeInfo{wire.PathID(b[0]), probeKind(b[1]), int(be.Uint16(b[2:])), time.Duration(be.Uint64(b[4:])), be.Uint64(b[12:])}, true
}

func (p *path) probe(now time.Duration, kind probeKind, size int) wire.Heartbeat {
	return wire.Heartbeat{Info: probeInfo{p.id, kind, size, now, p.heartbeat.nonce}.encode()}
}

func (a *Association) sendHeartbeat(now time.Duration, p *path, flags wire.HeartbeatFlags) {
	h := p.probe(now, plainProbe, 0)
	if a.multipath {
		h.Flags = flags
	}
	a.sendUnproven(p, h)
}

// sendUnproven sends on a path that may not be validated.
func (a *Association) sendUnproven(p *path, h wire.Heartbeat) {
	if !p.validated && !a.dialer {
		size := wire.HeaderSize + len(h.Append(nil))
		if a.paths.credit < size {
			return
		}
		a.paths.credit -= size
	}
	a.send(p, h)
}

// heartbeatTime returns when checkPath is due.
func (a *Association) heartbeatTime(p *path) time.Duration {
	h := &p.heartbeat
	switch {
	case p.state == pathmgr.Closed || a.multipath && !p.validated || a.state == shutdownAckSent:
		return Never
	case h.pending:
		return h.sentAt + a.probeWait(p)
	case !p.active():
		return p.changedAt
	case h.detour:
		return h.sentAt + maxProbeWait
	case p.ledger.InFlight() > 0:
		return Never
	}
	if since := max(h.confirmedAt, h.sentAt); a.out.sentAt > since && a.multipath && !p.backup {
		return since + max(measureInterval, 4*p.ledger.RTT.Smoothed())
	}
	since := max(p.heardAt, h.sentAt)
	wait := 2 * a.cfg.KeepAlive // the dialer speaks first, since NATs are on its side
	if a.dialer {
		wait = min(max(since-p.dataAt, firstKeepAlive), a.cfg.KeepAlive)
	}
	if wait < 4*keepAliveGrid {
		return since + wait
	}
	return (since + wait).Truncate(keepAliveGrid)
}

func (a *Association) probeWait(p *path) time.Duration {
	h := &p.heartbeat
	first := a.answerTime(p)
	switch {
	case !p.validated:
		return backoff(time.Second, h.misses, a.cfg.KeepAlive)
	case p.active():
		return backoff(max(first, firstKeepAlive/2), h.misses, Never)
	case p.state == pathmgr.Suspect || a.paths.giveUp.armed:
		return min(backoff(first, h.misses, Never), maxProbeWait)
	}
	// A failed path is probed eagerly while there is use for it. A listener
	// stops sooner: the address may have passed to someone else.
	busy := h.sentAt-a.dataAt < a.cfg.KeepAlive
	if busy && (a.dialer || h.sentAt-p.changedAt < a.cfg.DownTimeout) {
		return maxProbeWait
	}
	return a.cfg.KeepAlive
}

// checkPath counts a heartbeat that went unanswered, and sends the next.
func (a *Association) checkPath(now time.Duration, p *path) {
	h := &p.heartbeat
	if h.pending {
		switch h.misses++; {
		case h.misses >= missesToFail && !p.validated:
			a.setState(now, p, pathmgr.Failed, ErrNeverAnswered)
		case h.misses >= missesToFail && p.state != pathmgr.Failed:
			a.setState(now, p, pathmgr.Failed, errSilent)
		case h.misses >= missesToSuspect && p.active():
			a.setState(now, p, pathmgr.Suspect, errSilent)
		}
	}
	var flags wire.HeartbeatFlags
	if h.detour || h.misses > 0 && !p.active() {
		flags = wire.AnswerTwice
	}
	h.pending, h.sentAt = true, now
	a.sendHeartbeat(now, p, flags)
	a.trim(now)
}

// onSignOfLife probes a path that is not active as soon as the peer uses it.
func (a *Association) onSignOfLife(in *arrival, p *path) {
	if !p.validated && !a.multipath {
		a.paths.credit = min(a.paths.credit+(amplification-1)*in.size, BasePacketSize)
	}
	if a.heartbeatTime(p) != Never && in.now-p.heartbeat.sentAt >= min(a.answerTime(p), maxProbeWait) {
		p.heartbeat.pending, p.heartbeat.sentAt = true, in.now
		a.sendHeartbeat(in.now, p, 0)
	}
}

func (a *Association) onHeartbeat(in *arrival, c wire.Chunk) error {
	var h wire.Heartbeat
	if err := h.Parse(c); err != nil {
		return err
	}
	if h.Ack {
		a.onHeartbeatAck(in, h)
		return nil
	}
	p, answer := in.path, wire.Heartbeat{Ack: true, Info: h.Info}
	switch {
	case len(h.Info) > BasePacketSize/2 && (a.multipath || len(h.Info) > LargestPacketSize/2):
		return nil
	case !a.multipath: // RFC 9260, 8.3; the answer is no larger than the question
		a.sendBack(in, letter{chunks: answer.Append(nil)})
	case p != nil:
		if a.send(p, answer); h.Flags&wire.AnswerTwice != 0 {
			a.send(a.paths.quickest(p), answer)
		}
		if h.Flags&wire.AnswerWithSack != 0 {
			p.sackTimer.Demand(in.now)
		}
	}
	a.trim(in.now)
	return nil
}

func (a *Association) onHeartbeatAck(in *arrival, h wire.Heartbeat) {
	info, ok := decodeProbeInfo(h.Info)
	p := a.paths.withID(info.path)
	if !ok || p == nil || p.state == pathmgr.Closed || info.nonce != p.heartbeat.nonce || info.sentAt > in.now || info.sentAt < 0 {
		return
	}
	direct := in.path == p || !a.multipath
	if direct {
		p.heartbeat.detour, p.heartbeat.directFor = false, info.sentAt
	} else if p.heartbeat.directFor < info.sentAt {
		p.heartbeat.detour = true
	}
	// While data flows it gives the samples, and all for packets of one size.
	if direct && info.kind == plainProbe && p.ledger.InFlight() == 0 {
		p.lastRTT = in.now - info.sentAt
		p.ledger.RTT.Sample(in.now, p.lastRTT)
	}
	if !p.validated && !a.multipath { // RFC 9260, 5.4
		a.validate(in.now, p)
	}
	if a.confirm(in.now, p); info.kind != plainProbe {
		a.onMTUAnswer(in.now, p, info)
	}
}
