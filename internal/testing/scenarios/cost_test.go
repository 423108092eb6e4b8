package scenarios

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
)

// BenchmarkWindowSize is the work for each byte at 1% loss, in both ends and the
// simulator, for two windows at the same rate.
func BenchmarkWindowSize(b *testing.B) {
	for _, delay := range []time.Duration{5 * ms, 50 * ms} {
		shape := link(200*mbit, delay, 2*delay)
		shape.Loss = 0.01
		b.Run(fmt.Sprintf("%dpackets", shape.Rate.Bytes(2*delay)/1500), func(b *testing.B) {
			net := netsim.NewTestbed(1, shape)
			flow := open(b, net, assoc.Config{}).Upload(netsim.Endless)
			net.Run(warmUp)
			before := flow.Received
			for b.Loop() {
				net.Run(time.Second)
			}
			require.NoError(b, flow.Err)
			b.ReportMetric(float64(b.Elapsed())/float64(flow.Received-before), "ns/byte")
		})
	}
}
