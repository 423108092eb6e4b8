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
