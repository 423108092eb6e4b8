package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

// path is the state behind a path id. An id that is used again keeps its
// sequence numbers and its epoch, so that nothing late can be mistaken.
type path struct {
	id     wire.PathID
	route  Route
	backup bool
	state  pathmgr.State
	reason error
	// validated is set once the peer has proved that the route leads to it.
	validated bool
	changedAt time.Duration
	heardAt   time.Duration
	join      joining
	heartbeat heartbeats
	Counters

	// The sending half. The controller knows the path while it is up.
	ledger   retransmit.Ledger
	up       bool
	limits   congestion.Limits
	pacer    pacer
	mtu      mtuSearch
	offload  offloadWatch
	recovery recovery
	copying  copying
	sentAt   time.Duration
	// prompted is set if the last chunk asked for a SACK at once.
	prompted bool
	lastRTT  time.Duration
	loss     float64
	// lossAt begins the latest episode of loss.
	lossAt time.Duration

	// The receiving half.
	log       sack.PathLog
	sackTimer sack.Timer
	// sackDetour is the peer's wish for SACKs to come by another path.
	sackDetour bool
	dataAt     time.Duration
	measured   struct {
		at       time.Duration
		received int64
	}
}

// placePath makes a path, or starts the one with this id afresh.
func (a *Association) placePath(now time.Duration, id wire.PathID, route Route, backup bool) *path {
	p := a.paths.withID(id)
	if p == nil {
		p = &path{ledger: retransmit.NewLedger(sack.PSN(a.local.firstTSN()))}
		a.paths.add(id, p)
	}
	a.takeDown(now, p)
	*p = path{
		id: id, route: route, backup: backup,
		changedAt: now, heardAt: now, dataAt: longAgo,
		join:      joining{epoch: p.join.epoch, since: p.join.epoch + 1},
		heartbeat: heartbeats{nonce: a.cfg.Random.Uint64(), sentAt: longAgo},
		ledger:    retransmit.NewLedger(p.ledger.Next()),
		log:       p.log,
		mtu:       newMTUSearch(a.cfg, route),
		offload:   offloadWatch{off: a.cfg.NoOffload},
	}
	a.record(now, PathChanged, p)
	return p
}

// validate notes that the peer has answered on a path for the first time.
func (a *Association) validate(now time.Duration, p *path) {
	p.validated, p.join.resend = true, retry{}
	a.confirm(now, p)
}

// confirm notes that something sent on a path has reached the peer.
func (a *Association) confirm(now time.Duration, p *path) {
	p.heartbeat.pending, p.heartbeat.misses, p.heartbeat.confirmedAt = false, 0, now
	if p.state != pathmgr.Active && p.state != pathmgr.Closed && p.validated {
		a.setState(now, p, pathmgr.Active, nil)
	}
}

func (a *Association) setState(now time.Duration, p *path, state pathmgr.State, reason error) {
	changed := p.state != state
	if p.state, p.reason = state, reason; !changed {
		return
	}
	p.changedAt = now
	switch state {
	case pathmgr.Active:
		p.recovery = recovery{}
		a.bringUp(now, p)
	case pathmgr.Closed:
		p.join.resend, p.sackTimer = retry{}, sack.Timer{}
		p.mtu.timer.stop()
		fallthrough
	case pathmgr.Failed:
		a.takeDown(now, p)
	}
	a.record(now, PathChanged, p)
	a.watchOutage(now)
}

// watchOutage runs the association's last timer while no path is active.
func (a *Association) watchOutage(now time.Duration) {
	switch t := &a.paths; {
	case t.find((*path).active) != nil:
		t.giveUp.stop()
	case !t.giveUp.armed && a.opened:
		t.giveUp.set(now + a.cfg.DownTimeout)
	}
}

func (a *Association) bringUp(now time.Duration, p *path) {
	if p.up {
		return
	}
	p.up, p.sentAt = true, now
	a.controller.OnPathUp(congestion.PathUp{Now: now, Path: p.key(), PacketSize: a.chunkRoom(p), RTT: p.ledger.RTT.Smoothed()})
	p.limits = a.controller.Limits(p.key())
}

func (a *Association) takeDown(now time.Duration, p *path) {
	if !p.up {
		return
	}
	a.recall(p)
	p.up, p.limits = false, congestion.Limits{}
	a.controller.OnPathDown(congestion.PathDown{Now: now, Path: p.key()})
}

func (p *path) key() congestion.PathID { return congestion.PathID(p.id) }
func (p *path) active() bool           { return p.state == pathmgr.Active }

// chunkRoom is the bytes of chunks that a packet on the path can hold.
func (a *Association) chunkRoom(p *path) int {
	return p.mtu.usable() - a.packetOverhead() - a.feedback.size
}

// answerTime is how long to wait for an answer that the peer gives at once.
func (a *Association) answerTime(p *path) time.Duration {
	const busyPeer = 20 * time.Millisecond
	return p.ledger.RTT.Bound() + busyPeer
}

// rate is what the path should carry, by its controller's account.
func (p *path) rate() congestion.Rate {
	if p.limits.Capacity > 0 {
		return p.limits.Capacity
	}
	return congestion.Rate(float64(max(p.limits.Window, BasePacketSize)) / p.ledger.RTT.Smoothed().Seconds())
}

// noteLoss keeps the share of data lost, over some hundreds of packets.
func (p *path) noteLoss(acked, lost int) {
	const memory = 300 * BasePacketSize
	if total := float64(acked + lost); total > 0 {
		p.loss += (float64(lost)/total - p.loss) * total / (total + memory)
	}
}
