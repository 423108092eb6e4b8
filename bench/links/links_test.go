package main

import (
	"bytes"
	"flag"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mpsctp/go-mpsctp/bench/links/emulator"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
)

func TestMain(m *testing.M) {
	if os.Getenv(endVariable) != "" {
		main()
		return
	}
	m.Run()
}

func planned(args ...string) (trials []*trial, notes string, err error) {
	opts, flags := defaultOptions(), flag.NewFlagSet("", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	opts.register(flags)
	if err := flags.Parse(args); err != nil {
		return nil, "", err
	}
	var out strings.Builder
	trials, err = opts.plan(&out)
	return trials, out.String(), err
}

func mustPlan(t *testing.T, args ...string) ([]*trial, string) {
	t.Helper()
	trials, notes, err := planned(args...)
	if err != nil {
		t.Fatal(err)
	}
	return trials, notes
}

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("no %q in:\n%s", part, got)
		}
	}
}

func TestFlagsChooseTheTrials(t *testing.T) {
	trials, _ := mustPlan(t, "-scenarios=shared,twin", "-transports=mpsctp", "-rivals=tcp-bbr", "-directions=down")
	var got []string
	for _, tr := range trials {
		got = append(got, tr.String()+" "+tr.load.Warmup.String())
	}
	const want = "twin, bulk, mpsctp, down 2s|shared, beside tcp-bbr, bulk, mpsctp, down 6s|twin, light, mpsctp, down 2s"
	if strings.Join(got, "|") != want {
		t.Errorf("got %q", got)
	}
}

func TestBadFlagsAreNamed(t *testing.T) {
	for arg, want := range map[string]string{
		"-scenarios=twins": `"twins" is not one of twin,`, "-transports=": "is not one of", "-seeds=0": "-seeds", "-t=1ms": "-t must",
		"-light-rate=0bit": "-light-rate must", "-traces=nowhere": "-traces: ", "-scenarios=rec-5g": "nothing to run",
	} {
		if _, _, err := planned(arg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", arg, err, want)
		}
	}
}

func TestScenariosWithoutTheirRecordingsAreSkipped(t *testing.T) {
	_, notes := mustPlan(t)
	wantText(t, notes, "Skipping rec-5g: it needs recordings", "starlink.trace", "github.com/ravinet/mahimahi", "Lai et al.")

	dir := t.TempDir()
	record := func(r recording, text string) {
		if err := os.WriteFile(filepath.Join(dir, r.file), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	record(subwayLTE, "1\n")
	record(subway3G, "2\n")
	trials, notes := mustPlan(t, "-traces", dir, "-scenarios=rec-subway,rec-5g")
	wantText(t, notes, "Skipping rec-5g: ", driving5G.file)
	if s := trials[len(trials)-1].scenario; s.name != "rec-subway" || s.Links[1].Trace == nil {
		t.Errorf("got %+v", s)
	}
	record(subway3G, "fast\n")
	if _, _, err := planned("-traces", dir); err == nil || !strings.Contains(err.Error(), subway3G.file+": line 1") {
		t.Errorf("got %v for a bad trace", err)
	}
}

// pausing stops for a time before one of its writes.
type pausing struct {
	io.Writer
	before map[int]time.Duration
	count  int
}

func (p *pausing) Write(block []byte) (int, error) {
	time.Sleep(p.before[p.count])
	p.count++
	return p.Writer.Write(block)
}

func TestReadingLeavesOutTheWarmupAndSeesAStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := load{Block: 1000, Interval: 10 * ms, Duration: 12 * second, Warmup: 2 * second}
		near, far := net.Pipe()
		go l.send(&pausing{Writer: near, before: map[int]time.Duration{10: second, 500: 300 * ms}}) //nolint:errcheck // receive would fail
		got, err := l.receive(far)
		// The 30 blocks that the pause holds up are from 300 ms to 10 ms late.
		want := reading{Measured: 1_000_000, Total: 1_202_000, Stall: 310 * ms, P99: 210 * ms}
		if err != nil || got != want || l.goodput(got) != 800*units.Kbit {
			t.Errorf("got %+v and %v, want %+v", got, err, want)
		}
	})
}

func TestWrongOrMissingDataFailsTheRun(t *testing.T) {
	l := load{Block: 100, Interval: ms, Duration: 5 * ms}
	var sent bytes.Buffer
	if err := l.send(&sent); err != nil {
		t.Fatal(err)
	}
	altered := bytes.Clone(sent.Bytes())
	altered[50]++
	for _, data := range [][]byte{altered, sent.Bytes()[l.Block:], sent.Bytes()[:sent.Len()-1]} {
		if _, err := l.receive(bytes.NewReader(data)); err == nil {
			t.Error("bad data passed")
		}
	}
}

func TestTablesHaveMediansAndTheWorstStall(t *testing.T) {
	trials, _ := mustPlan(t, "-scenarios=twin,shared", "-transports=mpsctp", "-rivals=tcp-bbr")
	queues := []emulator.QueueStats{{Admitted: 90, Dropped: 10, Waited: 900 * ms}, {}}
	for _, tr := range trials {
		for _, n := range []int{10, 90, 20, 40} {
			d := time.Duration(n) * ms
			tr.outcomes = append(tr.outcomes, outcome{
				reading{Measured: 1, Total: 100, Stall: d, P99: d}, emulator.Stats{Sent: 110, Queues: queues}, units.Rate(n) * mbit, units.Rate(3*n) * mbit,
				time.Duration(n) * 100,
			})
		}
	}
	trials[1].failed, trials[3].outcomes = true, nil
	var out strings.Builder
	writeTables(&out, trials)
	wantText(t, out.String(),
		"| Scenario | mpsctp |\n|---|--:|\n| twin | 30.0 / failed |\n\n", "| shared, beside tcp-bbr | 25 / - |", "| twin | 90 / failed |",
		"| twin | 10.0; 0.0 / failed |", "| twin | 10; 0 / failed |", "| twin | 30 / 30 |", "| twin | 1.10 / 1.10 |",
		"each GB in s, median:\n\n| Scenario | mpsctp |\n|---|--:|\n| twin | 30.0 / failed |")
}

func TestARunOverEmulatedLinks(t *testing.T) {
	if err := emulator.Available(); err != nil {
		t.Skip(err)
	}
	trials, _ := mustPlan(t, "-scenarios=wifi-lte", "-loads=light", "-transports=mpsctp-tls", "-directions=down", "-t=1s")
	var progress strings.Builder
	if err := measure(t.Context(), &progress, trials, 1); err != nil {
		t.Fatal(err, &progress)
	}
	if o := trials[0].outcomes[0]; o.P99 < trials[0].scenario.Links[0].Delay || o.Sent < o.Total {
		t.Errorf("got %+v", o)
	}
}

func TestAFetchCountsFromTheDial(t *testing.T) {
	if err := emulator.Available(); err != nil {
		t.Skip(err)
	}
	trials, _ := mustPlan(t, "-scenarios=far", "-loads=fetch", "-transports=mpsctp,quic-go")
	var out strings.Builder
	if err := measure(t.Context(), &out, trials[:2], 1); err != nil {
		t.Fatal(err, &out)
	}
	for _, tr := range trials[:2] {
		if o := tr.outcomes[0]; o.Took < 4*tr.scenario.Links[0].Delay || o.Total != 1000 {
			t.Errorf("%v: got %+v", tr, o.reading)
		}
	}
}
