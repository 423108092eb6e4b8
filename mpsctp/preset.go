package mpsctp

import (
	"errors"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/spec"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

// Preset returns a new Config with the algorithms of one thesis's system:
//
//   - "mpsctp" is Shailendra's: [congestion.BERP], [pathmgr.FlowDiv] and
//     [retransmit.Cwnd].
//   - "spc" is Dahal's: [congestion.RBCA], [pathmgr.SPC] and [retransmit.Alternate].
//
// Set a field of the Config to override a choice. The empty name gives the defaults.
func Preset(name string) (*Config, error) {
	if name == "" {
		return new(Config), nil
	}
	preset, err := spec.Presets.Lookup("preset", name)
	if err != nil {
		return nil, err
	}
	var cfg Config
	var errs [3]error
	cfg.Congestion, errs[0] = congestion.ByName(preset.Congestion)
	cfg.Scheduler, errs[1] = pathmgr.ByName(preset.Scheduler)
	cfg.Retransmit, errs[2] = retransmit.ByName(preset.Retransmit)
	return &cfg, errors.Join(errs[:]...)
}
