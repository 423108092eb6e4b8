package assoc_test

import (
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

func TestLateCopiesDoNotReopenAnAssociationThatHasEnded(t *testing.T) {
	modes(t, func(t *testing.T, cfg assoc.Config) {
		net := netsim.NewTestbed(1, wifi)
		var sent [][]byte
		tapUp(net, func(p *netsim.Packet) bool {
			sent = append(sent, slices.Clone(p.Data))
			return true
		})
		pair := dial(t, net, cfg)
		finish(t, net, pair.Upload(100), time.Second)
		pair.Client.Shutdown()
		pair.Client.Step()
		require.True(t, net.RunUntil(pair.Server.Closed, time.Second))

		for range 100 { // past the life of the cookie
			for _, packet := range sent {
				net.Inject(pair.Locals[0].Addr, pair.Remote, packet)
			}
			net.Run(time.Second)
		}
		require.Equal(t, 1, len(pair.Listener.Accepted))
	})
}
