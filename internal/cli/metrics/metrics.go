// Package metrics serves the figures of each path to Prometheus, and the program's health
// to a balancer.
package metrics

import (
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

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

// Serve serves /metrics and /health on a TCP listener, until the result is closed. health
// says why the program takes no connections, or is nil.
func Serve(l net.Listener, m *monitor.Monitor, health func() error) io.Closer {
	registry := prometheus.NewRegistry()
	registry.MustRegister(newCollector(m), collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError}))
	mux.HandleFunc("GET /health", func(w http.ResponseWriter, _ *http.Request) {
		if err := health(); err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	server := &http.Server{Handler: mux, ReadTimeout: 10 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 5 * time.Minute}
	go server.Serve(l) //nolint:errcheck // it retries what can pass, and so ends only with Close
	return server
}

// collector reads the connections at each scrape.
type collector struct {
	monitor     *monitor.Monitor
	connections *prometheus.Desc
	// ofPaths has one for each of the families.
	ofPaths []*prometheus.Desc
}

func newCollector(m *monitor.Monitor) *collector {
	c := &collector{monitor: m, connections: prometheus.NewDesc("mpsctp_connections", "Connections that are open.", nil, nil)}
	for _, f := range families {
		c.ofPaths = append(c.ofPaths, prometheus.NewDesc("mpsctp_path_"+f.name, f.help, []string{"conn", "path", "interface", "local", "remote"}, nil))
	}
	return c
}

func (c *collector) Describe(out chan<- *prometheus.Desc) {
	out <- c.connections
	for _, desc := range c.ofPaths {
		out <- desc
	}
}

func (c *collector) Collect(out chan<- prometheus.Metric) {
	live := c.monitor.Live()
	out <- prometheus.MustNewConstMetric(c.connections, prometheus.GaugeValue, float64(len(live)))
	for id, conn := range live {
		for _, p := range conn.Paths() {
			if p.State == pathmgr.Closed && !errors.Is(p.Err, mpsctp.ErrQuotaSpent) {
				continue
			}
			labels := []string{fmt.Sprint(id), fmt.Sprint(p.ID), strings.ToValidUTF8(p.Interface, "?"), p.Local.String(), p.Remote.String()}
			for i, f := range families {
				out <- prometheus.MustNewConstMetric(c.ofPaths[i], f.kind(), f.value(&p), labels...)
			}
		}
	}
}

func (f family) kind() prometheus.ValueType {
	if strings.HasSuffix(f.name, "_total") {
		return prometheus.CounterValue
	}
	return prometheus.GaugeValue
}
