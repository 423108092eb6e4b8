package main

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

const (
	bulk, light, fetch = "bulk", "light", "fetch"
	up, down           = "up", "down"

	bulkBlock, lightBlock = 16 << 10, 1000
)

// The transports that each kind of trial compares, unless a flag names others.
var (
	bulkTransports   = []string{"mpsctp", "tcp-bbr", "mptcp-cubic", "mptcp-bbr"}
	sharedTransports = []string{"mpsctp"}
	lightTransports  = []string{"mpsctp", "mpsctp-redundant"}
	fetchTransports  = []string{"mpsctp", "mpsctp-tls", "quic-go"}
)

// options are the flags that choose what to run.
type options struct {
	scenarios, loads, transports, rivals, directions []string

	seeds     int
	traces    string
	lightRate units.Rate
	duration  time.Duration
}

func defaultOptions() *options {
	return &options{
		scenarios: scenarioNames(), loads: []string{bulk, light}, directions: []string{up, down},
		rivals: []string{"tcp-cubic", "tcp-bbr", "mpsctp"}, seeds: 3, lightRate: 1.5 * units.Mbit,
	}
}

func (o *options) register(flags *flag.FlagSet) {
	known := slices.Sorted(maps.Keys(transports))
	flags.Var(choice{&o.scenarios, o.scenarios}, "scenarios", "the `list` of scenarios")
	flags.Var(choice{&o.loads, []string{bulk, light, fetch}}, "loads",
		"the `list` of loads: as fast as possible (bulk), a steady stream of small blocks (light), or one download on a new connection (fetch)")
	flags.Var(choice{&o.transports, known}, "transports", fmt.Sprintf("the `list` of transports, from %s\n(default %s; with a rival, %s; for the light load, %s; to fetch, %s)",
		commas(known), commas(bulkTransports), commas(sharedTransports), commas(lightTransports), commas(fetchTransports)))
	flags.Var(choice{&o.rivals, known}, "rivals", "the `list` of transports that compete, one at a time, in the shared scenarios")
	flags.Var(choice{&o.directions, o.directions}, "directions", "the `list` of directions of the data, as the client sees them")
	flags.IntVar(&o.seeds, "seeds", o.seeds, "runs of each case, with different losses and jitter")
	flags.StringVar(&o.traces, "traces", "", "the `folder` of recordings that -list describes; under 'go run -C', give its full path")
	flags.Func("light-rate", fmt.Sprintf("the light load's `rate` (default %v)", o.lightRate), func(text string) error {
		return o.lightRate.UnmarshalText([]byte(text))
	})
	flags.DurationVar(&o.duration, "t", 0, "the length of every run, for a quick try (default: the scenario's)")
}

func commas(list []string) string { return strings.Join(list, ",") }

// choice is a flag that takes some of the known names, with commas between them.
type choice struct {
	chosen *[]string
	known  []string
}

func (c choice) String() string {
	if c.chosen == nil {
		return ""
	}
	return commas(*c.chosen)
}

func (c choice) Set(text string) error {
	var chosen []string
	for name := range strings.SplitSeq(text, ",") {
		name = strings.TrimSpace(name)
		if !slices.Contains(c.known, name) {
			return fmt.Errorf("%q is not one of %s", name, commas(c.known))
		}
		if !slices.Contains(chosen, name) {
			chosen = append(chosen, name)
		}
	}
	*c.chosen = chosen
	return nil
}

// plan returns the trials to run, and tells notes which scenarios it must skip.
func (o *options) plan(notes io.Writer) (trials []*trial, err error) {
	switch {
	case o.seeds < 1:
		return nil, errors.New("-seeds must be at least 1")
	case o.duration != 0 && o.duration < time.Second:
		return nil, errors.New("-t must be at least 1s")
	case o.lightRate < 100*units.Kbit || o.lightRate > 100*units.Mbit:
		return nil, errors.New("-light-rate must be from 100kbit to 100mbit")
	}
	chosen := slices.DeleteFunc(slices.Clone(scenarios), func(s scenario) bool { return !slices.Contains(o.scenarios, s.name) })
	if chosen, err = loadRecordings(notes, chosen, o.traces); err != nil {
		return nil, err
	}
	for _, load := range o.loads {
		for _, s := range chosen {
			trials = append(trials, o.trials(s, load)...)
		}
	}
	if len(trials) == 0 {
		return nil, errors.New("nothing to run: the recorded scenarios need -traces, and the shared ones the bulk load")
	}
	return trials, nil
}

func (o *options) trials(s scenario, kind string) (trials []*trial) {
	l := load{Block: bulkBlock, Duration: cmp.Or(o.duration, s.duration)}
	l.Warmup = min(s.warmup, l.Duration/3)
	compared, rivals := bulkTransports, []string{""}
	switch {
	case kind != bulk && s.Shared:
		return nil
	case kind == fetch:
		return o.fetches(s)
	case kind == light:
		l.Block, compared = lightBlock, lightTransports
		l.Interval = time.Duration(8 * lightBlock * float64(time.Second) / float64(o.lightRate))
	case s.Shared:
		compared, rivals = sharedTransports, o.rivals
	}
	if o.transports != nil {
		compared = o.transports
	}
	for _, rival := range rivals {
		for _, transport := range compared {
			for _, direction := range o.directions {
				trials = append(trials, &trial{scenario: s, load: l, transport: transport, rival: rival, direction: direction})
			}
		}
	}
	return trials
}

func (o *options) fetches(s scenario) (trials []*trial) {
	compared := fetchTransports
	if o.transports != nil {
		compared = o.transports
	}
	for _, size := range objectSizes {
		for _, transport := range compared {
			trials = append(trials, &trial{scenario: s, load: load{Object: size}, transport: transport, direction: down})
		}
	}
	return trials
}
