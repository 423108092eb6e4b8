package assoc

import (
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
	"github.com/mpsctp/go-mpsctp/sack"
)

// path is all that stands behind a path id. Each part keeps its own state.
type path struct {
	id    wire.PathID
	route Route
	terms Terms
	// origin is the route that the path was opened on, before it migrated.
	origin   Route
	prospect Prospect
	// heldBack is what an INIT says of the path. It stays, since the keys are bound to it.
	heldBack bool

	live      liveness
	join      joining
	migration migration
	stats     pathStats

	// The sending half.
	ledger     retransmit.Ledger
	cc         pathCongestion
	pacer      pacer
	cap        *linkCap
	lossTimer  lossTimer
	shortQueue shortQueue
	mtu        mtuSearch
	offload    offloadWatch
	ecn        ecnValidator

	// The receiving half.
	acks pathAcks
}

func newPath(id wire.PathID, firstPSN sack.PSN) *path {
	return &path{id: id, ledger: retransmit.NewLedger(firstPSN), cc: pathCongestion{id: congestion.PathID(id)}}
}

// restart begins a use of the id. The sequence numbers and the epoch go on from
// the last use, so that no late packet can be mistaken for a new one.
func (p *path) restart(now time.Duration, on pairing, cfg *Config) {
	*p = path{
		id: p.id, route: on.route, terms: on.terms, origin: on.route, prospect: on.prospect, heldBack: on.terms.Role != pathmgr.Ordinary,
		live:    newLiveness(now, cfg.Random.Uint64()),
		join:    p.join.successor(),
		ledger:  retransmit.NewLedger(p.ledger.Next()),
		cc:      p.cc,
		mtu:     newMTUSearch(cfg, on.route),
		offload: offloadWatch{off: cfg.NoOffload},
		ecn:     p.ecn.successor(),
		acks:    p.acks.successor(),
	}
	if cfg.Classic != nil {
		p.ledger.StopDetecting()
	}
}

func (p *path) pairing() pairing { return pairing{p.origin, p.terms, p.prospect} }

// forgetTransport readies a path that is down for a move from UDP to TCP, or back.
func (p *path) forgetTransport(to Route, cfg *Config) {
	p.mtu, p.pacer = newMTUSearch(cfg, to), pacer{}
}

func (p *path) setProspect(prospect Prospect) { p.prospect = prospect }
func (p *path) moveTo(route Route)            { p.route = route }

func (p *path) setTerms(terms Terms, shared *linkCap) { p.terms, p.cap = terms, shared }

// onSend counts packets that have been sent, and books them with the link's cap.
func (p *path) onSend(now time.Duration, packets, bytes int) {
	p.stats.onSend(packets, bytes)
	if p.cap != nil {
		p.cap.spend(now, int(p.route.WireSize(int64(packets), int64(bytes))), p.terms.Cap)
	}
}

func (p *path) ordinary() bool { return p.terms.Role == pathmgr.Ordinary }

// mayCarry reports whether the chunk's stream allows it on this path.
func (p *path) mayCarry(c *sentChunk) bool { return p.ordinary() || !c.Confined() }

// stall notes that the path's data is overdue. A tail probe is then due, and other
// paths may reinject the data.
func (p *path) stall(now time.Duration) {
	p.lossTimer.stall(now)
	p.ledger.MarkStalled()
	p.ecn.onSilence()
}

func (p *path) active() bool  { return p.live.state == pathmgr.Active }
func (p *path) joining() bool { return p.live.state == pathmgr.Joining }
func (p *path) closed() bool  { return p.live.state == pathmgr.Closed }

// Standing implements pathmgr.Ranked.
func (p *path) Standing() pathmgr.Standing {
	return pathmgr.Standing{
		State: p.live.state, Validated: p.live.validated, Silent: p.live.silent(),
		Overflow: p.terms.Role == pathmgr.Overflow, Backup: p.terms.Role == pathmgr.Backup,
		Stalled: p.lossTimer.stalled, Timeouts: p.lossTimer.timeouts, SmoothedRTT: p.ledger.RTT.Smoothed(),
	}
}

// answerTime is how long to wait for an answer that the peer gives at once.
func (p *path) answerTime() time.Duration {
	const busyPeer = 20 * time.Millisecond
	return p.ledger.RTT.Bound() + busyPeer
}

func (p *path) rate() congestion.Rate {
	rate := p.cc.rate(p.ledger.RTT.Smoothed())
	if p.cap != nil {
		return min(rate, p.terms.Cap)
	}
	return rate
}

func (p *path) cwndOpen() bool { return p.cc.open(p.ledger.InFlight()) }

// readyAt is when the pacer and the link's cap let the next burst go.
func (p *path) readyAt() time.Duration { return max(p.pacer.paidAt, p.cap.readyAt()) }

// allowance is the bytes for a ready path's next burst.
func (p *path) allowance() int {
	allowance := p.cc.allowance(p.ledger.InFlight())
	if p.cap != nil {
		return int(min(float64(allowance), float64(p.terms.Cap)*capTime.Seconds()))
	}
	return allowance
}

// describe returns the path as a scheduler sees it, for chunks of a size.
func (p *path) describe(now time.Duration, chunkSize int) pathmgr.Path {
	rate, rtt, inFlight, cwnd := p.rate(), &p.ledger.RTT, p.ledger.InFlight(), p.cc.limits.Window
	// The round trip shows everyone's queue, late. The data in flight shows this
	// sender's at once, and so does an answer that is overdue.
	queue := max(min(rtt.Smoothed(), rtt.Usual()), timeFor(inFlight, rate), rtt.Min()) - rtt.Min()
	if inFlight > 0 {
		queue = max(queue, p.ledger.Waiting(now)-rtt.Min())
	}
	wait := max(p.readyAt()-now, 0)
	if !p.cwndOpen() {
		wait = max(wait, timeFor(inFlight-cwnd+1, rate))
	}
	return pathmgr.Path{
		ID:      p.cc.id,
		Ready:   p.cwndOpen() && p.readyAt() <= now,
		Arrival: wait + queue + timeFor(chunkSize, rate) + rtt.Min()/2,
		RTT:     rtt.Smoothed(), MinRTT: rtt.Min(), Rate: rate,
		Window: cwnd, InFlight: inFlight, Loss: p.stats.loss, Lagging: p.ledger.Lagging(now),
	}
}

func (p *path) info() PathInfo {
	info := PathInfo{
		ID: p.id, Route: p.route, Origin: p.origin, State: p.live.state, Terms: p.terms, Reason: p.live.reason,
		Named: p.prospect == named && !p.closed(), Window: p.cc.limits.Window, InFlight: p.ledger.InFlight(), Loss: p.stats.loss,
		PacketSize: p.mtu.size, Offload: !p.offload.off && !p.route.TCP, ECN: p.ecn.capable() && p.cc.limits.ECN, Counters: p.stats.Counters,
	}
	if p.live.validated {
		info.RTT, info.MinRTT = p.ledger.RTT.Smoothed(), p.ledger.RTT.Min()
	}
	if p.cc.up {
		info.Rate = p.rate()
	}
	return info
}
