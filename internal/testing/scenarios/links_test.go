package scenarios

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

func TestADeepQueueStaysShort(t *testing.T) {
	t.Parallel()
	wifi, mobile := link(30*mbit, 8*ms, 40*ms), link(15*mbit, 30*ms, 400*ms)
	wifi.Jitter, wifi.Loss, mobile.Jitter = 2*ms, 0.005, 5*ms
	net := netsim.NewTestbed(1, wifi, mobile)
	rate := goodputs(net, open(t, net, assoc.Config{}).Upload(netsim.Endless))[0]
	assert.Greater(t, rate, 0.97*payloadShare*(wifi.Rate+mobile.Rate))
	assert.Less(t, net.Links[1].Up.MeanWait(), mobile.Delay)
}

// What changes about a link must not be taken for a competitor, or not for long.
func TestAPathFollowsItsLink(t *testing.T) {
	t.Parallel()
	for name, change := range map[string]func(*netsim.Shape){
		"longer route":  func(s *netsim.Shape) { s.Delay *= 4 },
		"shorter route": func(s *netsim.Shape) { s.Delay /= 4 },
		"slower":        func(s *netsim.Shape) { s.Rate /= 10 },
		"faster":        func(s *netsim.Shape) { s.Rate *= 4 },
		"lossy":         func(s *netsim.Shape) { s.Loss = 0.03 },
		"jittery":       func(s *netsim.Shape) { s.Jitter = 20 * ms },
	} {
		t.Run(name, func(t *testing.T) {
			net := netsim.NewTestbed(1, link(10*mbit, 20*ms, 300*ms))
			flow, up := open(t, net, assoc.Config{}).Upload(netsim.Endless), net.Links[0].Up
			net.Run(warmUp)
			net.Links[0].Change(change)
			early := net.Goodput(flow, 10*time.Second)
			up.LinkStats = netsim.LinkStats{}
			late, capacity := net.Goodput(flow, 10*time.Second), up.Rate*payloadShare*netsim.BitRate(1-up.Loss)
			assert.Greater(t, early, 0.7*capacity)
			assert.Greater(t, late, 0.95*capacity)
			assert.Less(t, up.MeanWait(), 2*up.Delay+up.Rate.Time(4*1500)+up.Jitter)
		})
	}
}
