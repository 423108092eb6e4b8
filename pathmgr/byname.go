package pathmgr

import (
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/spec"
)

var factories = spec.Table[Factory]{
	"flowdiv": func(p *spec.Params) Factory {
		return FlowDiv{Weighted: p.Bool("weighted"), Target: p.Duration("target")}
	},
	"minmax":     func(*spec.Params) Factory { return MinMax{} },
	"primary":    func(*spec.Params) Factory { return Primary{} },
	"redundant":  func(*spec.Params) Factory { return Redundant{} },
	"roundrobin": func(*spec.Params) Factory { return RoundRobin{} },
	"spc":        func(p *spec.Params) Factory { return SPC{F: p.Float("f"), Base: p.Duration("base")} },
	"txcwnd":     func(*spec.Params) Factory { return TxCwnd{} },
	"weighted":   func(*spec.Params) Factory { return Weighted{} },
}

// ByName returns the scheduler that a description such as "minmax" or
// "spc:f=1.5" names. Each algorithm's type lists its parameters.
func ByName(description string) (Factory, error) {
	f, err := factories.Lookup("scheduler", description)
	if err != nil {
		return nil, err
	}
	if _, err := f.New(); err != nil {
		return nil, fmt.Errorf("scheduler %q: %w", description, err)
	}
	return f, nil
}

// Names returns the names that ByName knows.
func Names() []string { return factories.Names() }
