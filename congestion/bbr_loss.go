package congestion

import "math"

const (
	// lossMemory is the number of packets that the background is averaged over.
	lossMemory = 3000
	// priorPackets stands for what is known of a path before it has sent any.
	priorPackets = 20
	// maxBackground is the most loss that can pass for random.
	maxBackground = 0.1
	// alarm is the logarithm of the odds at which loss counts as congestion, if
	// there is a queue. Without one it is twice that.
	alarm = 3.5
)

// lossDetector tells congestion from a link's random loss, its background. It counts
// runs of lost packets, so that a burst is one event, and applies Page's CUSUM test
// to them: is their rate the background's, or at least twice that?
type lossDetector struct {
	// The decaying totals of rounds in which loss cannot have been congestion.
	packets, runs float64
	// delivered counts the packets of all rounds.
	delivered float64
	score     float64
}

// background returns the runs for each packet. A rarer loss than the path has had
// time to show cannot be ruled out.
func (d *lossDetector) background() float64 {
	return max(min(d.runs/(d.packets+priorPackets), maxBackground), 1/(d.delivered+priorPackets))
}

// lossy reports whether the link has shown random loss beyond doubt.
func (d *lossDetector) lossy() bool { return d.runs >= 3 }

// hypotheses returns the two rates, for so many packets in flight. The first leaves
// a margin for the error of its estimate.
func (d *lossDetector) hypotheses(window float64) (random, congested float64) {
	random = max(d.background(), min(1.5*d.runs/(d.packets+priorPackets), maxBackground))
	return random, max(2*random, 1/max(window, 2*minPackets))
}

func (d *lossDetector) onAck(a Ack) {
	packets := float64(a.Bytes) / float64(a.PacketSize)
	d.delivered += packets
	if d.score > 0 {
		random, congested := d.hypotheses(packets + float64(a.InFlight)/float64(a.PacketSize))
		d.score = max(d.score-packets*(congested-random), 0)
	}
}

// onLoss reports whether the loss shows congestion.
func (d *lossDetector) onLoss(runs int, window float64, queued bool) bool {
	random, congested := d.hypotheses(window)
	d.score += float64(runs) * math.Log(congested/random)
	if runs == 0 || d.score < alarm || !queued && d.score < 2*alarm {
		return false
	}
	d.score = 0
	return true
}

func (d *lossDetector) learn(packets float64, runs int) {
	keep := max(math.Exp(-packets/lossMemory), 0.9) // one round of a fast path must not erase the rest
	d.packets, d.runs = d.packets*keep+packets, d.runs*keep+float64(runs)
}

// learnLoss takes a round for background only if the path had room to spare. Loss
// that creeps up with the rate, as at a policer, would otherwise be learnt too.
func (p *bbrPath) learnLoss(r round) {
	var spare bool
	if b := &p.bound; b.active() {
		backedOff := r.sentFrom > b.reducedAt-p.srtt/2 && b.cwnd < b.curve.peak
		spare = backedOff && (p.empty(r) || r.lossRuns == 0 || p.losses.lossy() && !b.congested)
	} else {
		spare = p.empty(r) && (r.appLimited || r.growth > 1.1)
	}
	if spare {
		p.losses.learn((r.acked+r.lost)/p.packet, r.lossRuns)
	}
}

// empty reports whether a round met no queue.
func (m *model) empty(r round) bool { return !m.queued(r.rtt) && !m.queued(r.lastRTT) && !r.marked }
