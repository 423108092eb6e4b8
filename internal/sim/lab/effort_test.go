package lab_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/experiments"
)

func TestARunOfHoursIsRefused(t *testing.T) {
	variants := `"variants": [{}` + strings.Repeat(", {}", 15) + `], `
	for name, c := range map[string]struct {
		rate, top, link, flow string
		seeds                 int
		refused               bool
	}{
		"an ordinary link":   {rate: "100mbit"},
		"a fast link":        {rate: "10gbit", refused: true},
		"a small transfer":   {rate: "10gbit", flow: `"size": "1GB", `},
		"the file's seeds":   {rate: "100mbit", top: `"seeds": 100, `, refused: true},
		"more --seeds":       {rate: "100mbit", seeds: 100, refused: true},
		"fewer --seeds":      {rate: "100mbit", top: `"seeds": 100, `, seeds: 1},
		"variants":           {rate: "100mbit", top: variants, refused: true},
		"tiny messages":      {rate: "100mbit", flow: `"rate": "10mbit", "message": 8, `, refused: true},
		"tiny cross traffic": {rate: "1mbit", link: `"cross": {"rate": "1gbit", "packet": 64}, `, refused: true},
	} {
		e, err := read(t, strings.NewReplacer(`"2s"`, `"1h"`, `"1mbit"`, `"`+c.rate+`"`).Replace(scenario(c.top, c.link, c.flow)))
		require.NoError(t, err, name)
		err = lab.CheckTime(lab.Options{Seeds: c.seeds}, e)
		if c.refused {
			assert.ErrorContains(t, err, "the limit is one hour: lower the duration", name)
		} else {
			assert.NoError(t, err, name)
		}
	}
}

func TestTheLimitIsOnAllThatACommandRuns(t *testing.T) {
	require.NoError(t, lab.CheckTime(lab.Options{}, experiments.All...))
	assert.ErrorContains(t, lab.CheckTime(lab.Options{Seeds: lab.MaxSeeds}, experiments.All...), "lower --seeds")
}
