package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/mpsctp/go-mpsctp/bench/links/emulator"
)

// recording is a trace of a real link. They are other people's data, under their
// own terms, so none is in this repository.
type recording struct {
	// file is its name in the folder of traces, and path that in its source.
	file, path string
	source     source
}

// source is a repository on GitHub.
type source struct {
	repository, commit, credit string
	// perSecond says that it has a throughput for each second, and not a trace.
	perSecond bool
}

var (
	mahimahi = source{"ravinet/mahimahi", "ae477d437615b972217498ba52be07db17a15618",
		"the Mahimahi authors, with Saturator (Winstein, Sivaraman and Balakrishnan, NSDI 2013); GPL-3+", false}
	c2tcp = source{"Soheil-ab/Cellular-Traces-2018", "6138081113601ab74d145931616384b0eb7a77b0",
		"Abbasloo et al. (C2TCP, JSAC 2019); no licence stated, asks for citation", false}
	leoCC = source{"SpaceNetLab/LeoCC", "867e67399094b1ff1439fcd693f61c8fe31fe160",
		"Lai et al., Tsinghua (LeoCC, SIGCOMM 2025); MIT, in a folder that has a GPL-3 COPYING", false}
	stonyBrook = source{"aydini/Multipath-Wireless-Link-Traces", "5be7b33e1dc574a8917b32531875e8c3a4a3b604",
		"Aydin, Fund and Panwar (INFOCOM CNERT 2023); no licence stated", true}
	lumos5G = source{"SIGCOMM21-5G/artifact", "35aaf2857550c7f4c736fe9b01e894253a777e4e",
		"Lumos5G, University of Minnesota (the SIGCOMM 2021 artifact); no licence stated", true}

	tmobileDown  = recording{"lte-tmobile-down.trace", "traces/TMobile-LTE-short.down", mahimahi}
	verizonDown  = recording{"lte-verizon-down.trace", "traces/Verizon-LTE-short.down", mahimahi}
	verizonUp    = recording{"lte-verizon-up.trace", "traces/Verizon-LTE-short.up", mahimahi}
	drivingLTE   = recording{"lte-att-driving-up.trace", "traces/ATT-LTE-driving-2016.up", mahimahi}
	subwayLTE    = recording{"lte-nyc-subway.trace", "downlink-4g-with-cross-subway.pps", c2tcp}
	subway3G     = recording{"3g-nyc-subway.trace", "downlink-3g-with-cross-subway", c2tcp}
	starlink     = recording{"starlink.trace", "leoreplayer/replayer/example/Cubic/bw_example.txt", leoCC}
	basementWiFi = recording{"pair-basement-wifi.trace", "Traces/13_2_wifi.csv", stonyBrook}
	basementCell = recording{"pair-basement-cell.trace", "Traces/13_2_cellular.csv", stonyBrook}
	driving5G    = recording{"5g-driving.trace", "Video-Streaming/Network-Traces/Lumous5G/5G/5g_trace_22_driving", lumos5G}
)

// loadRecordings returns the scenarios with their traces. It leaves out those
// whose files dir lacks, and tells notes where to get them.
func loadRecordings(notes io.Writer, all []scenario, dir string) (ready []scenario, err error) {
	if _, err := os.ReadDir(dir); dir != "" && err != nil {
		return nil, fmt.Errorf("-traces: %w", err)
	}
	var skipped []scenario
	for _, s := range all {
		loaded, err := s.withTraces(dir)
		switch {
		case errors.Is(err, errNoFolder) || errors.Is(err, fs.ErrNotExist):
			fmt.Fprintf(notes, "Skipping %s: %v.\n", s.name, err)
			skipped = append(skipped, s)
		case err != nil:
			return nil, err
		default:
			ready = append(ready, loaded)
		}
	}
	if len(skipped) > 0 {
		describeRecordings(notes, skipped)
	}
	return ready, nil
}

var errNoFolder = errors.New("it needs recordings, and -traces names no folder")

func (s scenario) withTraces(dir string) (_ scenario, err error) {
	s.Links = slices.Clone(s.Links)
	for i, r := range s.recordings {
		if s.Links[i].Trace, err = r.read(dir); err != nil {
			break
		}
	}
	return s, err
}

func (r recording) read(dir string) (*emulator.Trace, error) {
	if dir == "" {
		return nil, errNoFolder
	}
	file, err := os.Open(filepath.Join(dir, r.file))
	if err != nil {
		return nil, err
	}
	defer file.Close()
	trace, err := emulator.ReadTrace(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Name(), err)
	}
	return trace, nil
}

func describeRecordings(out io.Writer, needing []scenario) {
	fmt.Fprint(out, `
The recordings are other people's data, and are not in this repository. Put them in a folder
under the names below, and give it as -traces. The format is Mahimahi's: each line is a time
in milliseconds at which the link can deliver 1,500 bytes. The first 50 s are enough.
`)
	for _, s := range needing {
		for _, r := range s.recordings {
			fmt.Fprintf(out, "\n%s, for %s\n  https://github.com/%s/blob/%s/%s\n  By %s.\n",
				r.file, s.name, r.source.repository, r.source.commit, r.path, r.source.credit)
			if r.source.perSecond {
				fmt.Fprintln(out, "  It has a throughput for each second: convert it by spreading each second's bytes evenly.")
			}
		}
	}
	fmt.Fprintln(out)
}
