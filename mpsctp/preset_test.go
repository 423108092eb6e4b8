package mpsctp_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

func TestPresetsAreTheThesesSystems(t *testing.T) {
	for name, want := range map[string]mpsctp.Config{
		"":       {},
		"mpsctp": {Congestion: congestion.BERP{}, Scheduler: pathmgr.FlowDiv{}, Retransmit: retransmit.Cwnd{}},
		"SPC":    {Congestion: congestion.RBCA{}, Scheduler: pathmgr.SPC{}, Retransmit: retransmit.Alternate{}},
	} {
		cfg, err := mpsctp.Preset(name)
		require.NoError(t, err)
		require.Equal(t, &want, cfg)
		client, server := pair(t, cfg)
		transfer(t, client, server, 1<<20)
	}
}

func TestAnUnknownPresetGetsTheList(t *testing.T) {
	_, err := mpsctp.Preset("cmt")
	require.EqualError(t, err, `unknown preset "cmt" (known: mpsctp, spc)`)
}
