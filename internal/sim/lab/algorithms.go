package lab

import (
	"cmp"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/assoc"
	"github.com/mpsctp/go-mpsctp/internal/sim/userfile"
	"github.com/mpsctp/go-mpsctp/internal/spec"
	"github.com/mpsctp/go-mpsctp/internal/wire"
	"github.com/mpsctp/go-mpsctp/pathmgr"
	"github.com/mpsctp/go-mpsctp/retransmit"
)

// Algorithms are a sender's choices, as the ByName functions take them.
type Algorithms struct {
	// Preset makes those of the next three choices that are empty.
	Preset     string `json:"preset"`
	CC         string `json:"cc"`
	Scheduler  string `json:"scheduler"`
	Retransmit string `json:"retransmit"`

	Protocol string `json:"protocol"`
	// WholeWindows fills one path's cwnd before another path is used, without pacing.
	WholeWindows *bool `json:"whole_windows"`
}

// protocol is what both ends speak, and the choices that it comes with.
type protocol struct {
	base     assoc.Config
	defaults Algorithms
}

var protocols = spec.Table[protocol]{
	"mpsctp":  func(*spec.Params) protocol { return protocol{} },
	"classic": func(*spec.Params) protocol { return protocol{base: assoc.Config{Classic: new(assoc.Classic)}} },
	"cmt": func(*spec.Params) protocol {
		return protocol{
			base:     assoc.Config{Classic: new(assoc.Classic), Standard: true, Withheld: wire.Interleaving | wire.InterleavedForward},
			defaults: Algorithms{CC: "reno", Scheduler: "roundrobin", Retransmit: "cwnd"},
		}
	},
}

// or returns a's choices, its preset's among them, and b's where it makes none. An
// unknown preset is left for config to report.
func (a Algorithms) or(b Algorithms) Algorithms {
	own, _ := presetByName(a.Preset)
	other, _ := presetByName(b.Preset)
	return Algorithms{
		Preset:     cmp.Or(a.Preset, b.Preset),
		CC:         cmp.Or(a.CC, own.Congestion, b.CC, other.Congestion),
		Scheduler:  cmp.Or(a.Scheduler, own.Scheduler, b.Scheduler, other.Scheduler),
		Retransmit: cmp.Or(a.Retransmit, own.Retransmit, b.Retransmit, other.Retransmit),
		Protocol:   cmp.Or(a.Protocol, b.Protocol), WholeWindows: cmp.Or(a.WholeWindows, b.WholeWindows),
	}
}

func (a Algorithms) wholeWindows() bool { return a.WholeWindows != nil && *a.WholeWindows }

// String lists the choices that are not left to their defaults.
func (a Algorithms) String() string {
	chosen := []string{a.Protocol, "", a.CC, a.Scheduler, a.Retransmit}
	if a.Preset != "" {
		chosen[1] = "preset " + a.Preset
	}
	if a.wholeWindows() {
		chosen = append(chosen, "whole windows")
	}
	return cmp.Or(strings.Join(slices.DeleteFunc(chosen, func(name string) bool { return name == "" }), " + "), "defaults")
}

func (a Algorithms) config() (cfg assoc.Config, fault *userfile.Fault) {
	var spoken protocol
	if fault := cmp.Or(
		choose(&spoken, "protocol", a.Protocol, func(name string) (protocol, error) { return protocols.Lookup("protocol", name) }),
		choose(new(spec.Preset), "preset", a.Preset, presetByName),
	); fault != nil {
		return cfg, fault
	}
	a, cfg = a.or(spoken.defaults), *spoken.base.WithDefaults()
	fault = cmp.Or(
		choose(&cfg.Congestion, "cc", a.CC, controllerByName),
		choose(&cfg.Scheduler, "scheduler", a.Scheduler, pathmgr.ByName),
		choose(&cfg.Retransmit, "retransmit", a.Retransmit, retransmit.ByName),
	)
	if a.wholeWindows() {
		cfg.Congestion, cfg.Scheduler = unpaced{cfg.Congestion}, wholeWindows{cfg.Scheduler}
	}
	return cfg, fault
}

func presetByName(name string) (spec.Preset, error) { return spec.Presets.Lookup("preset", name) }

func choose[T any](choice *T, field, name string, byName func(string) (T, error)) *userfile.Fault {
	var err error
	if name != "" {
		if *choice, err = byName(name); err != nil {
			return userfile.Faultf(field, "%v", err)
		}
	}
	return nil
}
