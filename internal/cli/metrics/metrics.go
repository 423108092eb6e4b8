// Package metrics serves the figures of each path in Prometheus's text format.
package metrics

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/monitor"
	"github.com/mpsctp/go-mpsctp/mpsctp"
	"github.com/mpsctp/go-mpsctp/pathmgr"
)

// family is a metric that every path has. A name in _total is a counter.
type family struct {
	name, help string
	value      func(*mpsctp.Path) float64
}

var families = []family{
	{"up", "1 if the path can carry data.", func(p *mpsctp.Path) float64 {
		if p.State == pathmgr.Active {
			return 1
		}
		return 0
	}},
	{"role", "The link's role: 0 ordinary, 1 overflow, 2 backup.", func(p *mpsctp.Path) float64 { return float64(p.Role) }},
	{"cap_bytes_per_second", "The link's rate cap, or 0.", func(p *mpsctp.Path) float64 { return float64(p.RateCap) }},
	{"quota_bytes", "The link's quota, or 0.", func(p *mpsctp.Path) float64 { return float64(p.Quota) }},
	{"spent_bytes_total", "Bytes on the wire, both ways: all of the quota's, or else the path's.", func(p *mpsctp.Path) float64 { return float64(p.Spent) }},
	{"rtt_seconds", "Smoothed round-trip time.", func(p *mpsctp.Path) float64 { return p.RTT.Seconds() }},
	{"min_rtt_seconds", "Least round-trip time.", func(p *mpsctp.Path) float64 { return p.MinRTT.Seconds() }},
	{"window_bytes", "Congestion window.", func(p *mpsctp.Path) float64 { return float64(p.Window) }},
	{"in_flight_bytes", "Data sent and not yet acknowledged.", func(p *mpsctp.Path) float64 { return float64(p.InFlight) }},
	{"estimate_bytes_per_second", "What the controller thinks the path can carry.", func(p *mpsctp.Path) float64 { return float64(p.Rate) }},
	{"loss_ratio", "Recent share of the data sent that was lost.", func(p *mpsctp.Path) float64 { return p.Loss }},
	{"sent_bytes_total", "UDP payload sent.", func(p *mpsctp.Path) float64 { return float64(p.BytesSent) }},
	{"received_bytes_total", "UDP payload received.", func(p *mpsctp.Path) float64 { return float64(p.BytesReceived) }},
	{"acked_bytes_total", "Data that the peer has acknowledged.", func(p *mpsctp.Path) float64 { return float64(p.BytesAcked) }},
	{"lost_bytes_total", "Data declared lost.", func(p *mpsctp.Path) float64 { return float64(p.BytesLost) }},
	{"retransmissions_total", "Chunks sent again.", func(p *mpsctp.Path) float64 { return float64(p.Retransmissions) }},
	{"timeouts_total", "Retransmission timeouts.", func(p *mpsctp.Path) float64 { return float64(p.Timeouts) }},
}

// Serve serves /metrics on a TCP listener, until the result is closed.
func Serve(l net.Listener, m *monitor.Monitor) io.Closer {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		write(w, m)
	})
	server := &http.Server{Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 5 * time.Minute}
	go server.Serve(l) //nolint:errcheck // it retries what can pass, and so ends only with Close
	return server
}

var escape = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`).Replace

func write(w io.Writer, m *monitor.Monitor) {
	type series struct {
		labels string
		path   mpsctp.Path
	}
	var all []series
	live := m.Live()
	for _, id := range slices.Sorted(maps.Keys(live)) {
		for _, p := range live[id].Paths() {
			if p.State != pathmgr.Closed || errors.Is(p.Err, mpsctp.ErrQuotaSpent) {
				all = append(all, series{fmt.Sprintf(`conn="%d",path="%d",interface="%s",local="%s",remote="%s"`,
					id, p.ID, escape(p.Interface), escape(p.Local.String()), escape(p.Remote.String())), p})
			}
		}
	}
	describe(w, "mpsctp_connections", "Connections that are open.")
	fmt.Fprintln(w, "mpsctp_connections", len(live))
	for _, f := range families {
		name := "mpsctp_path_" + f.name
		describe(w, name, f.help)
		for _, s := range all {
			fmt.Fprintf(w, "%s{%s} %s\n", name, s.labels, strconv.FormatFloat(f.value(&s.path), 'f', -1, 64))
		}
	}
}

func describe(w io.Writer, name, help string) {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	fmt.Fprintf(w, "# HELP %s %s\n# TYPE %s %s\n", name, help, name, kind)
}
