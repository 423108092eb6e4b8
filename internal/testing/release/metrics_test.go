package release_test

import (
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// metricsOf returns each metric's name with its type, and with each of its labels.
func metricsOf(t *testing.T, tool tooltest.Tool) (facts []string) {
	server := tool.Command(t, "speedtest", "--json", "--listen", tooltest.AnyPort, "--metrics", tooltest.AnyPort).Start()
	tool.Command(t, "speedtest", "--time", "1h", "--rate", "1mbit", server.Address()).Start()
	note := strings.Fields(server.FirstOn(&server.Stderr, "note").Message)
	var page []byte
	tooltest.Await(t, "a path's metrics", func() bool {
		response, err := http.Get(note[len(note)-1])
		require.NoError(t, err)
		defer response.Body.Close()
		page, err = io.ReadAll(response.Body)
		require.NoError(t, err)
		return slices.Contains(strings.Split(string(page), "\n"), "mpsctp_connections 1")
	})
	label := regexp.MustCompile(`\w+="`)
	for line := range strings.Lines(string(page)) {
		if strings.HasPrefix(line, "# TYPE") {
			facts = append(facts, line)
		}
		name, labels, _ := strings.Cut(line, "{")
		for _, l := range label.FindAllString(labels, -1) {
			facts = append(facts, name+" "+l)
		}
	}
	return facts
}

func TestEveryMetricKeepsItsNameTypeAndLabels(t *testing.T) {
	againstEachRelease(t, func(t *testing.T, released, current *version) {
		want := metricsOf(t, released.tool(t))
		require.Contains(t, want, `mpsctp_path_timeouts_total conn="`)
		assert.Subset(t, metricsOf(t, current.tool(t)), want)
	})
}
