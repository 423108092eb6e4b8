package lab

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
	"github.com/mpsctp/go-mpsctp/internal/sim/lab/report"
)

// headSize is how much of a file tells a trace from a scenario.
const headSize = 4096

var (
	traceFormat     = regexp.MustCompile(`"format"\s*:\s*"mpsctp-trace"`)
	traceMembers    = regexp.MustCompile(`"(format|conn)"\s*:|"start"\s*:\s*"\d{4}-`)
	scenarioMembers = regexp.MustCompile(`"(duration|links|flows)"\s*:`)
)

// isTrace goes by the names of members, and does not parse: a damaged trace
// should be told what is wrong with it as a trace.
func isTrace(head []byte) bool {
	head = bytes.ReplaceAll(head, []byte{0}, nil) // as in UTF-16
	return traceFormat.Match(head) || traceMembers.Match(head) && !scenarioMembers.Match(head)
}

// readTrace returns the experiment that summarises and plots a --trace file.
func readTrace(name string, file io.Reader) (Experiment, error) {
	t, err := trace.Read(file)
	if err != nil {
		return Experiment{}, fmt.Errorf("%s: %w", name, err)
	}
	if len(t.Records) == 0 {
		return Experiment{}, fmt.Errorf("%s: the trace has no records", name)
	}
	return Experiment{
		Name:   reportName(name),
		Title:  "Trace of " + t.Start.Format(time.RFC3339),
		Method: "Window, round trip and goodput are of what the tracing side sent.",
		Run:    func(b *Bench) { plotTrace(b, t.Records) },
	}, nil
}

// byPath sorts records by the path that they describe. An id that is used again
// begins another, as its counters show by starting over.
func byPath(records []trace.Record) (paths [][]trace.Record) {
	type key struct {
		conn trace.ConnID
		path int
	}
	index := map[key]int{}
	for _, r := range records {
		k := key{r.Conn, int(r.ID)}
		if i, seen := index[k]; !seen || r.BytesSent < last(paths[i]).BytesSent {
			index[k], paths = len(paths), append(paths, nil)
		}
		paths[index[k]] = append(paths[index[k]], r)
	}
	return paths
}

func last[T any](list []T) T { return list[len(list)-1] }

func plotTrace(b *Bench, records []trace.Record) {
	t := &report.Table{Keys: []string{"Path", "From", "To", "Last state"}, Columns: []report.Column{
		{Name: "Acknowledged, MB", Decimals: 2}, {Name: "Received, MB", Decimals: 2}, {Name: "Least RTT, ms", Decimals: 2},
		{Name: "Retransmissions"}, {Name: "Timeouts"},
	}}
	var out, in timeline
	several := slices.ContainsFunc(records, func(r trace.Record) bool { return r.Conn != records[0].Conn })
	named := map[string]int{}
	for _, path := range byPath(records) {
		end := last(path)
		name := fmt.Sprint("path ", end.ID)
		if several {
			name = fmt.Sprintf("connection %d, %s", end.Conn, name)
		}
		named[name]++
		if named[name] > 1 {
			name = fmt.Sprintf("%s (use %d)", name, named[name])
		}
		var leastRTT float64
		for _, r := range path {
			at, rtt := seconds(r.Time), seconds(r.RTT/1000)
			out.addPath(name, pathSample{At: at, Window: r.Window, RTT: rtt, Delivered: r.BytesAcked})
			in.addPath(name, pathSample{At: at, RTT: rtt, Delivered: r.BytesReceived})
			leastRTT = min(cmp.Or(leastRTT, r.MinRTT), cmp.Or(r.MinRTT, leastRTT))
		}
		t.Add([]string{name, cmp.Or(end.Interface, end.Local.String()), end.Remote.String(), end.State},
			report.Exactly(float64(end.BytesAcked)/1e6), report.Exactly(float64(end.BytesReceived)/1e6), report.Exactly(leastRTT),
			report.Exactly(float64(end.Retransmissions)), report.Exactly(float64(end.Timeouts)))
	}
	b.AddTable(t)
	b.courses = append(out.charts(), in.rateChart("Packets received"))
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }
