package pathmgr

import (
	"cmp"
	"math"
	"time"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/pathmgr/flowdiv"
)

// fitGain is the weight of the latest interval in a pathFit's means.
const fitGain = 0.25

// pathFit estimates the one M/D/1 link that behaves as a path does. A sender cannot
// see the hops, nor tell other traffic from a lower capacity, and need not: the link
// has the path's delay at its present load.
type pathFit struct {
	// delivered is all the bytes that have been acknowledged.
	delivered  int64
	packetSize int
	// These are the least round trips of a heartbeat, and of data, which takes longer.
	baseRTT, emptyRTT time.Duration

	// These are since the last update.
	bytes, samples int
	rttSum         time.Duration

	// These are means: the bytes delivered in a second, the seconds spent in queues,
	// and the share of data lost.
	rate, wait, loss float64
}

func (f *pathFit) observe(a congestion.Ack) {
	f.delivered, f.bytes, f.packetSize = f.delivered+int64(a.Bytes), f.bytes+a.Bytes, a.PacketSize
	if a.RTT > 0 {
		f.emptyRTT = min(cmp.Or(f.emptyRTT, a.RTT), a.RTT)
		f.rttSum, f.samples = f.rttSum+a.RTT, f.samples+1
	}
}

// update ends an interval. Heartbeats show the wait on a path that has carried nothing.
// Its loss fades, so that it is tried again.
func (f *pathFit) update(elapsed time.Duration, p *Path) {
	// MinRTT rises when the route has become longer, but also under a queue that this
	// flow keeps standing.
	if p.MinRTT < f.baseRTT || f.baseRTT == 0 || p.InFlight <= f.packetSize {
		f.baseRTT = p.MinRTT
	}
	if f.emptyRTT > 0 {
		f.emptyRTT = max(f.emptyRTT, f.baseRTT)
	}
	rtt, loss := p.RTT, 0.0
	if f.samples > 0 {
		rtt, loss = f.rttSum/time.Duration(f.samples), p.Loss
	}
	wait := max(rtt-cmp.Or(f.emptyRTT, f.baseRTT), 0).Seconds()
	f.rate += fitGain * (float64(f.bytes)/max(elapsed, solveInterval).Seconds() - f.rate)
	f.wait += fitGain * (wait - f.wait)
	f.loss += fitGain * (loss - f.loss)
	f.bytes, f.samples, f.rttSum = 0, 0, 0
}

// link returns the estimate, for packets of a size and a rate of at most ceiling. An
// M/D/1 queue that serves μ packets a second and is offered λ has a mean wait of
// λ/2μ(μ−λ), which gives μ.
func (f *pathFit) link(ceiling congestion.Rate, packet float64) flowdiv.Link {
	// The way back is taken to be half of a heartbeat's round trip, and to have no queue.
	oneWay := (cmp.Or(f.emptyRTT, f.baseRTT) - f.baseRTT/2).Seconds()
	capacity, othersWait := max(float64(ceiling)/packet, 1), f.wait
	if offered := f.rate / packet / (1 - f.loss); offered > 0 && f.wait > 0 {
		// A packet's service is part of its least delay. A wait that would need a longer
		// one is for other traffic.
		fitted := max((offered+math.Sqrt(offered*offered+2*offered/f.wait))/2, 1/oneWay)
		capacity, othersWait = min(capacity, fitted), f.wait-offered/(2*fitted*(fitted-offered))
	}
	delay := max(oneWay-1/capacity, 0) + max(othersWait, 0)
	return flowdiv.Link{Capacity: flowdiv.Load(capacity), Loss: f.loss, Delay: time.Duration(delay * float64(time.Second))}
}

// inFlightAt returns the bytes in flight that go with a share, by Little's law. The
// share's load leaves out the repeats of lost packets, and its delay counts them.
func (f *pathFit) inFlightAt(s flowdiv.Share, packet float64) int {
	roundTrips := s.Delay.Seconds() + f.baseRTT.Seconds()/2/(1-f.loss)
	return int(min(float64(s.Load)*packet*roundTrips, math.MaxInt32))
}
