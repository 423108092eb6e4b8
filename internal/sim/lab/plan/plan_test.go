package plan_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab/plan"
)

func solve(t *testing.T, text string) (string, error) {
	t.Helper()
	name := filepath.Join(t.TempDir(), "plan.json")
	require.NoError(t, os.WriteFile(name, []byte(text), 0o600))
	p, err := plan.Read(name)
	if err != nil {
		return "", err
	}
	r, err := p.Solve()
	if err != nil {
		return "", err
	}
	return r.Markdown(), nil
}

func TestTheExampleIsTheThesisNetwork(t *testing.T) {
	example, err := os.ReadFile("../../../../examples/lab/plan.json")
	require.NoError(t, err)
	out, err := solve(t, string(example))
	require.NoError(t, err)
	assert.Contains(t, out, "| slow | 1.242 | 155.3 | 10.9 | 34.23 |")
	assert.Contains(t, out, "| slow | 1.745 | 218.1 | 15.3 | 46.59 |")
	assert.Contains(t, out, "(the load of 11.44 Mbit/s cannot be carried within it)")
}

func TestPathsThatCarryNothing(t *testing.T) {
	out, err := solve(t, `{"target": "1ms", "paths": [{"links": [{"rate": "1mbit", "background": "2mbit"}]}, {"links": [{"rate": "1mbit"}]}]}`)
	require.NoError(t, err)
	assert.Contains(t, out, "| 1 | 0.000 | 0.0 | – | – |\n| 2 | 0.000 | 0.0 | – | 12.00 |")
}

func TestZerosAreHonoured(t *testing.T) {
	const links, idle = `"links": [{"rate": "1mbit"}]`, "| 1 | 0.000 | 0.0 | – | 12.00 |"
	for _, c := range [][2]string{
		{`{"load": "0bit", "paths": [{` + links + `}]}`, idle},
		{`{"load": "1kbit", "target": 0, "paths": [{` + links + `}]}`, "(the load of 1 kbit/s cannot be carried within it)"},
		{`{"target": "1s", "paths": [{"target": 0, ` + links + `}]}`, idle},
	} {
		out, err := solve(t, c[0])
		require.NoError(t, err)
		assert.Contains(t, out, c[1])
	}
}

func TestBadPlans(t *testing.T) {
	const path = `{"links": [{"rate": "1mbit"}]}`
	for _, c := range [][2]string{
		{`{"load": "1mbit", "paths": [` + path + `]}`, "a load of 1 Mbit/s cannot be carried: the paths are full at 1 Mbit/s"},
		{`{"paths": [` + path + `]}`, `:1:1: give a "load"`},
		{`{"paths": []}`, ":1:11: paths: want from 1 to 64"},
		{`{"paths": [` + strings.Repeat(path+",", 64) + path + `]}`, "want from 1 to 64 paths"},
		{`{"version": 2, "paths": []}`, ":1:13: version"},
		{`{"packet": 0, "paths": []}`, ":1:12: packet"},
		{`{"recovery": "", "paths": []}`, ":1:14: recovery"},
		{`{"load": "1bit", "paths": [{"links": [{"rate": "1mbit", "count": 0}]}]}`, "paths[0].links[0].count"},
		{`{"recovery": "arq", "paths": []}`, ":1:14: recovery"},
		{`{"load": "1bit", "paths": [{"links": [{"rate": "1mbit", "count": 1e9}]}]}`, ":1:66: paths[0].links[0].count"},
		{`{"load": "1bit", "paths": [{"links": [{"rate": "1mbit", "loss": "100%"}]}]}`, "loss: must be below 100%"},
		{`{"paths": [` + path + `, {"target": "1s", "links": []}]}`, ":1:12: paths[0].target: another path has a target"},
	} {
		_, err := solve(t, c[0])
		assert.ErrorContains(t, err, c[1])
	}
}
