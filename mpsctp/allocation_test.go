//go:build linux && !race

package mpsctp_test

import (
	"runtime"
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestPacketsAllocateNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("heartbeats allocate, and under emulation a round takes long enough for many")
	}
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // a collection would empty the pools
	for name, cfg := range map[string]*mpsctp.Config{"plain": nil, "tls": secured(t), "no offload": {NoOffload: true}, "ecn": {Congestion: congestion.Cubic{}}} {
		const blocks, packetsPerBlock = 256, 45
		client, server := pair(t, cfg)
		// Pools and rings grow to the most that was ever in flight, so the steady
		// state is a round that sets no record.
		least := ^uint64(0)
		for round := 0; round < 20 && least >= blocks/8; round++ {
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			pump(t, client, server, blocks)
			runtime.ReadMemStats(&after)
			least = min(least, after.Mallocs-before.Mallocs)
		}
		require.Less(t, least, uint64(blocks/8), "%s: allocations for %d packets", name, blocks*packetsPerBlock)
	}
}
