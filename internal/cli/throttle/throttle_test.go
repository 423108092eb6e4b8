package throttle_test

import (
	"bytes"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/throttle"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

func TestAMegabyteTakesEightSecondsAtAMegabit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got bytes.Buffer
		sent, start := bytes.Repeat([]byte("0123456789"), 1e5), time.Now()
		_, err := throttle.Writer(t.Context(), &got, units.Mbit).Write(sent)
		require.NoError(t, err)
		assert.True(t, bytes.Equal(sent, got.Bytes()))
		assert.InDelta(t, 8, time.Since(start).Seconds(), 0.05)
	})
}
