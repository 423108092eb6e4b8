package assoc_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestSacksAreDelayedOnlyWhereAnotherPacketFollowsInTime(t *testing.T) {
	for rate, wantPrompt := range map[netsim.BitRate]bool{mbit / 2: true, 10 * mbit: false} {
		net := netsim.NewTestbed(1, link(rate, 50*ms))
		open(t, net, assoc.Config{Congestion: congestion.Reno{}}).Upload(netsim.Endless)
		net.Run(5 * time.Second)
		var packets, prompt int
		tapUp(net, func(p *netsim.Packet) bool {
			if c := chunksOf(p.Data)[0]; c.Type == wire.TypePathData {
				packets++
				if wire.DataFlags(c.Flags)&wire.Immediate != 0 {
					prompt++
				}
			}
			return true
		})
		net.Run(5 * time.Second)
		assert.Equal(t, wantPrompt, 10*prompt > 9*packets, "%d of %d at %v bit/s", prompt, packets, rate)
	}
}
