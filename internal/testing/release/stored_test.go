package release_test

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// stored returns the files in the release's test data that match a pattern.
func (r release) stored(t *testing.T, pattern string) []string {
	files, err := filepath.Glob(filepath.Join("testdata", string(r), pattern))
	require.NoError(t, err)
	require.NotEmpty(t, files, "%s has no %s: see testdata/README.md", r, pattern)
	return files
}

// eachStored runs a test for every release's files that match a pattern.
func eachStored(t *testing.T, pattern string, test func(t *testing.T, file string)) {
	t.Parallel()
	for _, r := range releases {
		for _, file := range r.stored(t, pattern) {
			t.Run(string(r)+"/"+filepath.Base(file), func(t *testing.T) { test(t, file) })
		}
	}
}

const numbersName = "numbers.txt"

// numbers returns the file whose transfer testdata/record.sh interrupts.
func numbers() (content []byte) {
	for n := range 40_000 {
		content = fmt.Appendln(content, n+1)
	}
	return content
}

// copyPartial puts a stored partial file into dir, and returns its size.
func copyPartial(t *testing.T, file, dir string) (held int) {
	content, err := os.ReadFile(file)
	require.NoError(t, err)
	require.NotEmpty(t, content)
	tooltest.WriteFile(t, dir, filepath.Base(file), content)
	return len(content)
}

func TestAStoredPartialTransferResumes(t *testing.T) {
	eachStored(t, "partial/*", func(t *testing.T, file string) {
		tool, to, content := today(t).tool(t), t.TempDir(), numbers()
		held := copyPartial(t, file, to)
		sender := tool.Send(t, tool.Recv(t, to).Start().Address(), "--json", tooltest.WriteFile(t, t.TempDir(), numbersName, content))
		assert.EqualValues(t, len(content)-held, sender.Start().Succeeds().First("summary").Moved, "the bytes sent")
		tooltest.RequireContent(t, content, filepath.Join(to, numbersName))
		assert.Equal(t, []string{numbersName}, tooltest.NamesIn(t, to))
	})
}

// members are those of a JSON object.
type members map[string]any

func membersOf(t *testing.T, value any) members {
	text, err := json.Marshal(value)
	require.NoError(t, err)
	return decode[members](t, text)
}

func decode[T any](t *testing.T, text []byte) (value T) {
	t.Helper()
	require.NoError(t, json.Unmarshal(text, &value))
	return value
}

func TestAStoredTraceKeepsEveryMemberOfEveryRecord(t *testing.T) {
	eachStored(t, "*.trace", func(t *testing.T, file string) {
		text, err := os.ReadFile(file)
		require.NoError(t, err)
		read, err := trace.Read(bytes.NewReader(text))
		require.NoError(t, err)

		lines := slices.Collect(bytes.Lines(text))
		header, records := decode[members](t, lines[0]), make([]members, len(lines)-1)
		for i, line := range lines[1:] {
			records[i] = decode[members](t, line)
		}
		slices.SortStableFunc(records, func(a, b members) int { return cmp.Compare(a["t"].(float64), b["t"].(float64)) })

		assert.Equal(t, header["start"], membersOf(t, read.Header)["start"])
		require.Equal(t, len(records), len(read.Records), "the number of records")
		for i, written := range records {
			require.Subset(t, membersOf(t, read.Records[i]), written, "record %d", i)
		}
	})
}

func TestAStoredTraceGivesTheSameReport(t *testing.T) {
	eachStored(t, "*.trace", func(t *testing.T, file string) {
		assertSameFigures(t, releasedReport(t, file), currentReport(t, "lab", "run", file))
	})
}

func TestAStoredPlanGivesTheSameAnswer(t *testing.T) {
	eachStored(t, "*.plan", func(t *testing.T, file string) {
		assertSameFigures(t, releasedReport(t, file), currentReport(t, "plan", file))
	})
}

// The figures are left out, since they change whenever an algorithm improves.
func TestAStoredScenarioRunsTheSameCases(t *testing.T) {
	eachStored(t, "*.scenario", func(t *testing.T, file string) {
		current := currentReport(t, "lab", "run", "--seeds", "1", file)
		for at := range releasedReport(t, file) {
			_, remains := current[at]
			assert.True(t, remains, "%v is gone", at)
		}
	})
}
