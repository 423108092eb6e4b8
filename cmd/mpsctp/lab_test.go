package main

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
)

// offline runs a command that needs no network.
func offline(t *testing.T, args ...string) (code exitCode, stdout, stderr string) {
	var out, errs strings.Builder
	root := rootCommand()
	root.SetOut(&out)
	root.SetErr(&errs)
	root.SetArgs(args)
	return run(t.Context(), root), out.String(), errs.String()
}

func TestLabListsAndRuns(t *testing.T) {
	_, list, _ := offline(t, "lab", "list")
	assert.Contains(t, list, "dahal-table-6.1")

	dir := filepath.Join(t.TempDir(), "new")
	code, out, errs := offline(t, "lab", "run", "../../examples/lab/call.json", "--seeds", "1", "--json", "--out", dir)
	require.Equal(t, exitOK, code, errs)
	var r report.Report
	require.NoError(t, json.Unmarshal([]byte(out), &r))
	assert.InDelta(t, 0.5, r.Tables[0].Rows[0].Values[0].Mean, 0.01, "the call's rate")
	assert.FileExists(t, filepath.Join(dir, "call.csv"))
	page, err := os.ReadFile(filepath.Join(dir, "call.html"))
	require.NoError(t, err)
	assert.Contains(t, string(page), "Congestion window")
}

func TestLabChecksAllItsArgumentsFirst(t *testing.T) {
	for argument, want := range map[string]string{
		"nonesuch":        `"nonesuch" is neither a file nor an experiment`,
		"--preset=spc":    "a preset is for scenario files",
		"--preset=x":      "known: mpsctp, spc",
		"--seeds=0":       "--seeds must be from 1 to 100",
		"shailendra-3.5":  "two reports would be called",
		"--out=main.go/x": "main.go",
	} {
		code, out, errs := offline(t, "lab", "run", "shailendra-3.5", argument)
		assert.NotEqual(t, exitOK, code)
		assert.Empty(t, out)
		assert.Contains(t, errs, want)
	}
}

func TestLabRefusesARunOfHours(t *testing.T) {
	file := filepath.Join(t.TempDir(), "long.json")
	require.NoError(t, os.WriteFile(file, []byte(`{"duration": "1h", "links": [{"name": "a", "rate": "100mbit"}], "flows": [{"paths": [["a"]]}]}`), 0o600))
	code, out, errs := offline(t, "lab", "run", file, "--seeds", "100")
	assert.Equal(t, exitFailed, code)
	assert.Empty(t, out)
	assert.Contains(t, errs, "long would take about")
}

func TestPlanPrintsTheSplit(t *testing.T) {
	code, out, errs := offline(t, "plan", "../../examples/lab/plan.json")
	require.Equal(t, exitOK, code, errs)
	assert.Regexp(t, `slow +1\.242 +155\.3`, out)
}
