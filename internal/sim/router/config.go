package router

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// Config is a router's kind of feedback. The zero value gives none.
type Config struct {
	scheme wire.Scheme
	law    law
	// target is the part of the buffer that WFICC keeps filled.
	target float64
}

// AimingAt returns the Config with another part of the buffer for WFICC to keep filled.
func (c Config) AimingAt(share float64) Config {
	c.target = share
	return c
}

// Laws names those of XCP's fairness controller. The first is the default.
var Laws = []string{"aimd", "simd", "simd4", "sqrt", "iiad", "mimd"}

// laws is in the order of Laws.
var laws = []law{binomial(0, 1), simd, fourthRootSIMD, binomial(0.5, 0.5), binomial(1, 0), binomial(-1, 1)}

var schemes = map[string]wire.Scheme{"none": 0, "xcp": wire.XCP, "wficc": wire.WFICC}

// ParseConfig reads "none", "wficc", "xcp", or "xcp:" and one of Laws.
func ParseConfig(text string) (Config, error) {
	name, lawName, _ := strings.Cut(strings.ToLower(text), ":")
	scheme, known := schemes[cmp.Or(name, "none")]
	i := slices.Index(Laws, cmp.Or(lawName, Laws[0]))
	switch {
	case !known:
		return Config{}, fmt.Errorf("unknown feedback %q (known: none, wficc, xcp)", name)
	case lawName != "" && scheme != wire.XCP:
		return Config{}, errors.New("only xcp feedback takes a law")
	case i < 0:
		return Config{}, fmt.Errorf("unknown law %q (known: %s)", lawName, strings.Join(Laws, ", "))
	}
	return Config{scheme, laws[i], linkTarget}, nil
}
