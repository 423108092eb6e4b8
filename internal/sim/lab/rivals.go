package lab

import (
	"fmt"
	"strings"

	"github.com/mpsctp/go-mpsctp/congestion"
	"github.com/mpsctp/go-mpsctp/internal/sim/rival"
	"github.com/mpsctp/go-mpsctp/internal/spec"
)

// rivals are the controllers that only the lab has.
var rivals = spec.Table[congestion.Factory]{
	"tcp-bbr":   func(*spec.Params) congestion.Factory { return rival.BBR{} },
	"tcp-cubic": func(*spec.Params) congestion.Factory { return rival.Cubic{} },
	"tcp-reno": func(p *spec.Params) congestion.Factory {
		return rival.Reno{Tahoe: p.Bool("tahoe"), Window: p.Float("window"), Threshold: p.Float("threshold")}
	},
}

// controllerByName is congestion.ByName with the rivals.
func controllerByName(description string) (congestion.Factory, error) {
	if strings.HasPrefix(strings.ToLower(strings.TrimSpace(description)), "tcp") {
		return rivals.Lookup("model of TCP", description)
	}
	factory, err := congestion.ByName(description)
	if err != nil {
		return nil, fmt.Errorf("%w; the lab also has %s", err, strings.Join(rivals.Names(), ", "))
	}
	return factory, nil
}
