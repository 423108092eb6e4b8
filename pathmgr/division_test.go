package pathmgr_test

import (
	"math"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/pathmgr/flowdiv"
)

const packet = 1000

// queueModel answers a scheduler as M/D/1 links would, at the rates that it sends at.
type queueModel struct {
	scheduler pathmgr.Scheduler
	links     []flowdiv.Link
	round     pathmgr.Round
	loads     []flowdiv.Load
}

func newQueueModel(s pathmgr.Scheduler, links ...flowdiv.Link) *queueModel {
	m := &queueModel{scheduler: s, links: links, loads: make([]flowdiv.Load, len(links)), round: pathmgr.Round{Backlog: packet}}
	for i, l := range links {
		m.round.Paths = append(m.round.Paths, pathmgr.Path{ID: congestion.PathID(i), Ready: true, RTT: 2 * l.Delay, MinRTT: 2 * l.Delay, Rate: 1e7})
		m.ack(i, 0)
	}
	return m
}

func (m *queueModel) ack(i int, load flowdiv.Load) {
	l := m.links[i]
	wait := float64(load / (2 * l.Capacity * max(l.Capacity-load, 1)))
	rtt := 2*l.Delay + time.Duration((1/float64(l.Capacity)+wait)*float64(time.Second))
	m.scheduler.(pathmgr.AckObserver).OnAck(congestion.Ack{Path: congestion.PathID(i), Bytes: packet, PacketSize: packet, RTT: rtt})
}

// offer sends a load for some seconds. The links follow it over about 100 packets.
func (m *queueModel) offer(load flowdiv.Load, seconds int) {
	for range int(load) * seconds {
		m.round.Now += time.Second / time.Duration(load)
		picked := pick(m.scheduler, m.round)
		for i := range m.loads {
			m.loads[i] *= 0.99
		}
		m.loads[picked] += 0.01 * load
		m.ack(picked, m.loads[picked])
	}
}

func (m *queueModel) network() (n flowdiv.Network) {
	for _, l := range m.links {
		n.Paths = append(n.Paths, flowdiv.Path{l})
	}
	return n
}

func TestFlowDivFindsTheOptimumOfLinksThatFollowItsModel(t *testing.T) {
	const load = 900
	for description, divide := range map[string]func(flowdiv.Network, flowdiv.Load) ([]flowdiv.Share, error){
		"flowdiv": flowdiv.Network.MinMax, "flowdiv:weighted": flowdiv.Network.WeightedAverage,
	} {
		m := newQueueModel(scheduler(t, description),
			flowdiv.Link{Capacity: 300, Delay: 10 * ms}, flowdiv.Link{Capacity: 900, Delay: 13 * ms}, flowdiv.Link{Capacity: 900, Delay: 80 * ms})
		for _, capacity := range []flowdiv.Load{300, 600, 200} {
			m.links[0].Capacity = capacity
			m.offer(load, 20)
			optimum, err := divide(m.network(), load)
			require.NoError(t, err)
			for i, share := range optimum {
				assert.InDelta(t, float64(share.Load), float64(m.loads[i]), load/20, "%s, path %d, capacity %v", description, i, capacity)
			}
		}
	}
}

func TestFlowDivWaitsForItsTurnUnlessTheBacklogIsLong(t *testing.T) {
	m := newQueueModel(scheduler(t, "flowdiv"), flowdiv.Link{Capacity: 900, Delay: 10 * ms}, flowdiv.Link{Capacity: 900, Delay: 80 * ms})
	m.offer(100, 2)
	r := m.round
	r.Paths[0].Ready, r.Paths[0].Arrival, r.Paths[1].Arrival = false, 15*ms, 80*ms
	assert.Equal(t, waits, pick(m.scheduler, r))
	r.Backlog = math.MaxInt32
	assert.Equal(t, 1, pick(m.scheduler, r))
}

func TestFlowDivStillSendsIfNoPathMeetsItsTarget(t *testing.T) {
	m := newQueueModel(scheduler(t, "flowdiv:target=5ms"), flowdiv.Link{Capacity: 900, Delay: 10 * ms})
	assert.Equal(t, 0, pick(m.scheduler, m.round))
	m.round.Paths[0].InFlight = packet
	assert.Equal(t, waits, pick(m.scheduler, m.round))
}
