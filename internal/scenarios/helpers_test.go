package scenarios

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/netsim"
)

const (
	ms   = time.Millisecond
	mbit = netsim.Mbit
	// payloadShare is the most of a link that user data can be.
	payloadShare = (1472.0 - 12 - 24) / 1500
)

func open(t testing.TB, net *netsim.Testbed, cfg assoc.Config, links ...int) *netsim.Pair {
	t.Helper()
	pair, err := net.Dial(cfg, cfg, links...)
	require.NoError(t, err)
	require.NoError(t, pair.Open())
	return pair
}
