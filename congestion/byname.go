package congestion

import (
	"fmt"

	"github.com/mpsctp/go-mpsctp/internal/spec"
)

var factories = spec.Table[Factory]{
	"bbr":   func(*spec.Params) Factory { return BBR{} },
	"berp":  func(p *spec.Params) Factory { return BERP{Cap: p.Float("cap"), Target: p.Duration("target")} },
	"cubic": func(p *spec.Params) Factory { return Cubic{Target: p.Duration("target")} },
	"lia":   func(p *spec.Params) Factory { return LIA{Target: p.Duration("target")} },
	"olia":  func(p *spec.Params) Factory { return OLIA{Target: p.Duration("target")} },
	"reno":  func(p *spec.Params) Factory { return Reno{Target: p.Duration("target")} },

	"rbca":    func(p *spec.Params) Factory { return RBCA(rbccFrom(p)) },
	"rbcc":    func(p *spec.Params) Factory { return rbccFrom(p) },
	"rbcc-wl": func(p *spec.Params) Factory { return RBCCWL(rbccFrom(p)) },
	"stpd":    func(*spec.Params) Factory { return STPD{} },

	"wficc": func(p *spec.Params) Factory {
		return WFICC{LossNotification: p.Bool("eln"), WindowAdaptation: p.Bool("ewa")}
	},
	"xcp": func(*spec.Params) Factory { return XCP{} },

	"aimd": func(p *spec.Params) Factory { return aimdFrom(p) },
	"iiad": func(p *spec.Params) Factory { return IIAD(aimdFrom(p)) },
	"mimd": func(p *spec.Params) Factory { return MIMD(aimdFrom(p)) },
	"sqrt": func(p *spec.Params) Factory { return SQRT(aimdFrom(p)) },
	"simd": func(p *spec.Params) Factory { return SIMD{Beta: p.Float("beta"), Target: p.Duration("target")} },
}

func rbccFrom(p *spec.Params) RBCC {
	return RBCC{F: p.Float("f"), Dynamic: p.Bool("dynamic"), Base: p.Duration("base")}
}

func aimdFrom(p *spec.Params) AIMD {
	return AIMD{Alpha: p.Float("alpha"), Beta: p.Float("beta"), Target: p.Duration("target")}
}

// ByName returns the controller that a description such as "bbr" or
// "berp:cap=1,target=210ms" names. Each algorithm's type lists its parameters.
func ByName(description string) (Factory, error) {
	f, err := factories.Lookup("congestion controller", description)
	if err != nil {
		return nil, err
	}
	if _, err := f.New(); err != nil {
		return nil, fmt.Errorf("congestion controller %q: %w", description, err)
	}
	return f, nil
}

// Names returns the names that ByName knows.
func Names() []string { return factories.Names() }
