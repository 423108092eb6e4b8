package main

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

func TestAlgorithmFlagsOverrideAPreset(t *testing.T) {
	cfg, err := (&networkFlags{preset: "mpsctp", cc: "cubic", buffer: defaultBuffer, timeout: time.Second}).config()
	require.NoError(t, err)
	assert.Equal(t, congestion.Cubic{}, cfg.Congestion)
	assert.Equal(t, pathmgr.FlowDiv{}, cfg.Scheduler)
}
