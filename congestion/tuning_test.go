package congestion

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestFuzzyGainsFollowTheRules(t *testing.T) {
	lastKp, lastKd := fuzzyGains(0)
	for bdp := 1.1; bdp < 1<<16; bdp *= 1.1 {
		kp, kd := fuzzyGains(bdp)
		require.Less(t, kp, lastKp)
		require.Greater(t, kd, lastKd)
		require.Less(t, kp*bdp, 1.2, "the loop's gain at %v packets", bdp)
		lastKp, lastKd = kp, kd
	}
}

// feed gives n acknowledgements, each of which moves the round trip and the window.
func (d *dynamicThreshold) feed(n int, rtt time.Duration, cwnd float64) float64 {
	for range n {
		d.observe(d.lastRTT+rtt, d.lastCwnd+cwnd)
	}
	return d.factor
}

func TestDynamicThresholdProbes(t *testing.T) {
	var d dynamicThreshold
	assert.InDelta(t, 1.1, d.observe(time.Second, 4), 1e-9)
	assert.InDelta(t, 1.1*1.12, d.feed(1, 0, 1), 1e-9, "I: a steady round trip")
	assert.InDelta(t, 1.1*1.12*1.06, d.feed(2, 0, 1), 1e-9, "on alternate SACKs, by less each time")
	d.feed(100, -1, 1)
	assert.True(t, d.settled, "III: twenty probes")
	assert.Equal(t, 20, d.raises)

	d = dynamicThreshold{factor: 1.5, raises: 8}
	assert.InDelta(t, 1.5*0.95, d.feed(2, 1, 1), 1e-9, "II: both are rising")
	assert.InDelta(t, 1.5*0.95*0.975, d.feed(1, 1, 1), 1e-9)
	d.feed(2, 1, 1)
	assert.True(t, d.settled, "III: both have risen five times")

	d = dynamicThreshold{factor: 1.03, raises: 8}
	assert.InDelta(t, 1.025, d.feed(2, 1, 1), 1e-9, "the floor")

	d = dynamicThreshold{factor: 1.5, raises: 11, lastCwnd: 1}
	assert.InDelta(t, 1.5*1.01, d.feed(2, 0, 0), 1e-9, "I: a window stuck at one packet")
}

func TestDynamicThresholdStates(t *testing.T) {
	d := dynamicThreshold{factor: 2, settled: true, lastCwnd: 2}
	assert.InDelta(t, 2, d.feed(29, 0, 0), 1e-9)
	assert.InDelta(t, 2*1.05, d.feed(1, 0, 0), 1e-9, "IV: lean")
	assert.InDelta(t, 2*1.05*1.025, d.feed(30, 0, 0), 1e-9)

	d.factor = 2
	assert.InDelta(t, 2*0.97, d.feed(30, 1, 1), 1e-9, "V: bully")
	assert.InDelta(t, 2*0.97*0.985, d.feed(30, 1, 1), 1e-9)
}
