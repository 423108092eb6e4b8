package assoc_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

func TestEverySchedulerCarriesATransfer(t *testing.T) {
	// These do not set out to add the links up. SPC stays on whichever has no long queue.
	rates := map[string]netsim.BitRate{"primary": wifi.Rate, "redundant": wifi.Rate, "spc": lte.Rate}
	for _, name := range pathmgr.Names() {
		t.Run(name, func(t *testing.T) {
			directions(t, func(t *testing.T, start starter) {
				net := laptop(1)
				pair := open(t, net, scheduledBy(t, name))
				flow := start(pair, 4<<20)
				rate, single := rates[name]
				if !single {
					rate = wifi.Rate + lte.Rate
				}
				finish(t, net, flow, (0.75 * payloadShare * rate).Time(int(flow.Size)))
				// Retransmissions can take the second path under any scheduler.
				require.Equal(t, name == "primary", sendingOn(t, pair, 1).BytesAcked < flow.Size/100)
			})
		})
	}
}

func TestEveryRetransmissionPolicyCarriesATransfer(t *testing.T) {
	for _, name := range retransmit.Names() {
		t.Run(name, func(t *testing.T) {
			policy, err := retransmit.ByName(name)
			require.NoError(t, err)
			net := netsim.NewTestbed(1, netsim.Shape{Rate: wifi.Rate, Delay: wifi.Delay}, netsim.Shape{Rate: lte.Rate, Delay: lte.Delay})
			pair := open(t, net, assoc.Config{Retransmit: policy, Scheduler: pathmgr.RoundRobin{}})
			net.Links[1].Up.Loss = 0.05
			flow := pair.Upload(4 << 20)
			finish(t, net, flow, (payloadShare * wifi.Rate).Time(int(flow.Size)))

			onClean, onLossy := pathOn(t, pair, 0).Retransmissions, pathOn(t, pair, 1).Retransmissions
			require.InDelta(t, net.Links[1].Up.Lost, onClean+onLossy, 0.2*float64(net.Links[1].Up.Lost))
			switch name {
			case "same":
				require.Zero(t, onClean)
			case "lossrate":
				require.Greater(t, onClean, 5*onLossy)
			}
		})
	}
}
