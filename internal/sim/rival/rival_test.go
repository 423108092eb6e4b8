package rival_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/sim/rival"
)

const rate, queue = 10 * netsim.Mbit, 200 * time.Millisecond

// alone returns the share of a link that a flow uses, and the mean wait in its queue.
func alone(t *testing.T, cc congestion.Factory, loss float64) (use float64, wait time.Duration) {
	net := netsim.NewTestbed(1, netsim.Shape{Rate: rate, Delay: 20 * time.Millisecond, Queue: rate.Bytes(queue), Loss: loss})
	pair, err := net.Dial(assoc.Config{Congestion: cc}, assoc.Config{})
	require.NoError(t, err)
	goodput := net.Goodput(pair.Upload(netsim.Endless), 25*time.Second)
	return float64(goodput / rate), net.Links[0].Up.MeanWait()
}

func TestCubicFillsTheQueueAndYieldsToLoss(t *testing.T) {
	use, wait := alone(t, rival.Cubic{}, 0)
	assert.Greater(t, use, 0.9)
	assert.Greater(t, wait, queue/2)
	use, _ = alone(t, rival.Cubic{}, 0.03)
	assert.Less(t, use, 0.4)
}

func TestBBRDoesNeither(t *testing.T) {
	for _, loss := range []float64{0, 0.03} {
		use, wait := alone(t, rival.BBR{}, loss)
		assert.Greater(t, use, 0.85)
		assert.Less(t, wait, queue/4)
	}
}
