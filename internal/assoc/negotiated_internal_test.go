package assoc

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

func TestNegotiation(t *testing.T) {
	random := newRig(t, 0).cfg.Random
	for name, c := range map[string]struct {
		peer     Config
		dataType wire.ChunkType
		features wire.Features
	}{
		"multipath has every feature": {Config{Withheld: wire.AllFeatures}, wire.TypePathData, wire.AllFeatures},
		"interleaved":                 {Config{Standard: true}, wire.TypeIData, wire.AllFeatures},
		"plain":                       {Config{Standard: true, Withheld: wire.AllFeatures}, wire.TypeData, 0},
		"I-DATA cannot use FORWARD-TSN": {
			Config{Standard: true, Withheld: wire.InterleavedForward}, wire.TypeIData, wire.Interleaving | wire.StreamReset,
		},
	} {
		c.peer.Random, c.peer.MaxStreams = random, 5
		cfg := Config{Random: random}.WithDefaults()
		n := negotiate(cfg, dialerHello(cfg), dialerHello(c.peer.WithDefaults()), true)
		assert.Equal(t, !c.peer.Standard, n.multipath, name)
		assert.Equal(t, c.dataType, n.dataType, name)
		assert.Equal(t, c.features, n.features, name)
		assert.True(t, n.peerMaySendOn(4) && !n.peerMaySendOn(5), name)
	}
}
