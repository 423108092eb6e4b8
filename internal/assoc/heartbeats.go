package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// heartbeats is the mode's rules for HEARTBEAT chunks.
type heartbeats interface {
	// due returns when a path's next one must go.
	due(p *path, use pathUse) time.Duration
	send(now time.Duration, p *path, flags wire.HeartbeatFlags)
	// askForSack has the peer send a SACK for a path, if it can be asked to.
	askForSack(now time.Duration, p *path)
	// answer returns false for a heartbeat that is too large to be answered.
	answer(in *arrival, h wire.Heartbeat) bool
	// cameDirectly reports whether an answer shows that p works both ways.
	cameDirectly(in *arrival, p *path) bool
	onAnswer(now time.Duration, p *path)
	// onSignOfLife takes a packet on a path that is not active.
	onSignOfLife(in *arrival)
}

// standardHeartbeats also validate the addresses that the peer has named
// (RFC 9260, 5.4).
type standardHeartbeats struct {
	paths   *pathTable
	outbox  *outbox
	control *control
	// credit is the bytes that a listener may still send to such addresses.
	credit int
}

func (*standardHeartbeats) due(p *path, use pathUse) time.Duration { return p.live.due(use) }

func (s *standardHeartbeats) send(now time.Duration, p *path, _ wire.HeartbeatFlags) {
	h := heartbeatFor(now, p, plainProbe, 0)
	if !s.control.trusts(p) {
		size := wire.HeaderSize + len(h.Append(nil))
		if s.credit < size {
			return
		}
		s.credit -= size
	}
	s.outbox.send(p, h)
}

func (*standardHeartbeats) askForSack(time.Duration, *path) {}

func (s *standardHeartbeats) answer(in *arrival, h wire.Heartbeat) bool {
	return echoHeartbeat(s.outbox, in, h)
}

// echoHeartbeat answers to any address, since the answer is no larger than the
// question (RFC 9260, 8.3). It returns false if that is too large.
func echoHeartbeat(o *outbox, in *arrival, h wire.Heartbeat) bool {
	if len(h.Info) > LargestPacketSize/2 {
		return false
	}
	o.sendBack(in, controlPacket{chunks: wire.Heartbeat{Ack: true, Info: h.Info}.Append(nil)})
	return true
}

// cameDirectly is always so, since a standard peer may answer from any address.
func (*standardHeartbeats) cameDirectly(*arrival, *path) bool { return true }

func (s *standardHeartbeats) onAnswer(now time.Duration, p *path) { s.paths.validate(now, p) }

func (s *standardHeartbeats) onSignOfLife(in *arrival) {
	if !in.path.live.validated {
		s.credit = min(s.credit+(amplification-1)*in.size, BasePacketSize)
	}
}

// multipathHeartbeats leave validation to JOIN. Their flags can ask for more than
// the plain answer.
type multipathHeartbeats struct {
	paths    *pathTable
	outbox   *outbox
	control  *control
	activity *activity
}

// due keeps the round trip fresh on a path that the scheduler leaves out.
func (m *multipathHeartbeats) due(p *path, use pathUse) time.Duration {
	if !p.live.validated {
		return Never
	}
	if p.ordinary() {
		use.leftOutAt = m.activity.sentAt
	}
	return p.live.due(use)
}

func (m *multipathHeartbeats) send(now time.Duration, p *path, flags wire.HeartbeatFlags) {
	if m.control.trusts(p) {
		h := heartbeatFor(now, p, plainProbe, 0)
		h.Flags = flags
		m.outbox.send(p, h)
	}
}

func (m *multipathHeartbeats) askForSack(now time.Duration, p *path) {
	m.send(now, p, wire.AnswerWithSack)
}

func (m *multipathHeartbeats) answer(in *arrival, h wire.Heartbeat) bool {
	if len(h.Info) > BasePacketSize/2 {
		return false
	}
	if p := in.path; p != nil {
		answer := wire.Heartbeat{Ack: true, Info: h.Info}
		m.outbox.send(p, answer)
		if h.Flags&wire.AnswerTwice != 0 {
			m.outbox.send(pathmgr.Quickest(m.paths.all, p), answer)
		}
		if h.Flags&wire.AnswerWithSack != 0 {
			p.acks.demand(in.now)
		}
	}
	return true
}

func (*multipathHeartbeats) cameDirectly(in *arrival, p *path) bool { return in.path == p }
func (m *multipathHeartbeats) onAnswer(now time.Duration, p *path)  { m.paths.confirm(now, p) }
func (*multipathHeartbeats) onSignOfLife(*arrival)                  {}
