package assoc

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func (r *rig) prober(rules heartbeats) *prober {
	return &prober{
		heartbeats: rules, rules: idleUse(r.control.dialer).keepAliveRules,
		paths: &r.paths, framer: &r.framer, outbox: &r.outbox, events: &r.events, activity: &r.activity,
	}
}

func answerTo(t *testing.T, c sentControl) wire.Heartbeat {
	return wire.Heartbeat{Ack: true, Info: decode[wire.Heartbeat](t, c.Chunk).Info}
}

func TestOnlyATrueAnswerRevivesAPath(t *testing.T) {
	r := newRig(t, 1)
	pr, p := r.prober(r.multipathHeartbeats()), r.paths.first()
	r.paths.setState(r.now, p, pathmgr.Failed, errSilent)
	pr.checkPath(r.now, p)
	answer := answerTo(t, r.takeOnly(wire.TypeHeartbeat))

	r.now += 70 * ms
	guessed := wire.Heartbeat{Ack: true, Info: slices.Clone(answer.Info)}
	guessed.Info[probeInfoSize-1]++
	pr.onAnswer(r.arrivalOver(0), guessed)
	require.False(t, p.active())
	pr.onAnswer(r.arrivalOver(0), answer)
	assert.True(t, p.active())
	assert.Equal(t, 70*ms, p.ledger.RTT.Smoothed())
}

func TestStandardListenerProbesANamedAddressWithinItsCredit(t *testing.T) {
	r := newRig(t, 1)
	r.control.dialer = false
	pr, named := r.prober(&standardHeartbeats{paths: &r.paths, outbox: &r.outbox, control: &r.control, credit: 50}), r.openPath(1)
	for range 3 {
		pr.checkPath(r.now, named)
	}
	pr.onAnswer(r.arrivalOver(0), answerTo(t, r.takeOnly(wire.TypeHeartbeat)))
	assert.True(t, named.active(), "by an answer from any address")
}

func TestMTUSearchFindsTheLargestPacket(t *testing.T) {
	for _, largest := range []int{BasePacketSize, 1252, 1372, 1472} {
		r := newRig(t, 1)
		pr, p := r.prober(r.multipathHeartbeats()), r.paths.first()
		p.mtu.start(r.now)
		for end := r.now + firstRaiseWait; p.mtu.due() < end; {
			r.now = p.mtu.due()
			pr.probeMTU(r.now, p)
			for _, probe := range r.takeControl() {
				h := answerTo(t, probe)
				if info, _ := decodeProbeInfo(h.Info); info.kind == escortProbe || info.size <= largest {
					pr.onAnswer(r.arrivalOver(0), h)
				}
			}
		}
		assert.LessOrEqual(t, p.mtu.size, largest)
		assert.Greater(t, p.mtu.size, largest-mtuPrecision)
	}
}

func TestAnOutageSaysNothingAboutTheMTU(t *testing.T) {
	m := newMTUSearch(new(Config), routeOver(0))
	m.start(0)
	require.True(t, m.onProbeAnswer(0, 1472))
	m.doubt(0)
	for range 2 * probesToShrink {
		require.False(t, m.onTimeout(0))
		m.await(0)
	}
	assert.Equal(t, 1472, m.usable())
}
