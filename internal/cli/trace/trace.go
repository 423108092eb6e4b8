// Package trace writes and reads the record of what a program's paths did. A
// trace is JSON lines: a [Header], and then a [Record] per event or sample.
package trace

import (
	"net/netip"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	format = "mpsctp-trace"
	// Version changes only when a field changes its meaning. Readers ignore the
	// fields and kinds that they do not know.
	Version = 1
)

// Header is the first line.
type Header struct {
	Format  string    `json:"format"`
	Version int       `json:"version"`
	Start   time.Time `json:"start"`
}

// Kind is [Sample], or the name of an [mpsctp.EventKind].
type Kind string

// Sample marks a record that was taken because time had passed.
const Sample Kind = "sample"

// ConnID tells a program's connections apart. The first is 1.
type ConnID uint64

// Record is one path at one moment.
type Record struct {
	// Time is in seconds from the header's Start.
	Time float64 `json:"t"`
	Kind Kind    `json:"kind"`
	Conn ConnID  `json:"conn"`
	Path
}

// Path is an [mpsctp.Path] as JSON. Sizes are in bytes, and counters start with
// the path.
type Path struct {
	ID        mpsctp.PathID  `json:"path"`
	Local     netip.AddrPort `json:"local"`
	Remote    netip.AddrPort `json:"remote"`
	TCP       bool           `json:"tcp,omitempty"`
	Interface string         `json:"interface,omitempty"`
	State     string         `json:"state"`
	Backup    bool           `json:"backup,omitempty"`
	Reason    string         `json:"reason,omitempty"`

	Role    string  `json:"role"`
	RateCap float64 `json:"cap_bps,omitempty"`
	Spent   int64   `json:"spent_bytes"`
	Quota   int64   `json:"quota_bytes,omitempty"`

	RTT        float64 `json:"rtt_ms"`
	MinRTT     float64 `json:"min_rtt_ms"`
	Window     int     `json:"window"`
	InFlight   int     `json:"in_flight"`
	Estimate   float64 `json:"estimate_bps"` // of the controller, in bits per second
	Loss       float64 `json:"loss"`
	PacketSize int     `json:"packet_size"`

	BytesSent       int64 `json:"bytes_sent"`
	BytesReceived   int64 `json:"bytes_received"`
	BytesAcked      int64 `json:"bytes_acked"`
	BytesLost       int64 `json:"bytes_lost"`
	Retransmissions int64 `json:"retransmissions"`
	Timeouts        int64 `json:"timeouts"`
}

// PathOf converts the library's description of a path.
func PathOf(p mpsctp.Path) Path {
	out := Path{
		ID: p.ID, Local: p.Local, Remote: p.Remote, TCP: p.TCP, Interface: p.Interface, State: p.State.String(), Backup: p.Backup,
		Role: p.Role.String(), RateCap: 8 * float64(p.RateCap), Spent: p.Spent, Quota: p.Quota,
		RTT: milliseconds(p.RTT), MinRTT: milliseconds(p.MinRTT), Window: p.Window, InFlight: p.InFlight,
		Estimate: 8 * float64(p.Rate), Loss: p.Loss, PacketSize: p.PacketSize,
		BytesSent: p.BytesSent, BytesReceived: p.BytesReceived, BytesAcked: p.BytesAcked, BytesLost: p.BytesLost,
		Retransmissions: p.Retransmissions, Timeouts: p.Timeouts,
	}
	if p.Err != nil {
		out.Reason = p.Err.Error()
	}
	return out
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1e3 }
