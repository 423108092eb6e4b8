package main

import (
	"fmt"
	"io"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const lineInterval = 500 * time.Millisecond

// progress is a Writer that counts what passes, and prints a line now and then.
type progress struct {
	out        io.Writer
	conn       *mpsctp.Conn
	reached    func(share float64)
	sent, size int64

	start, printed time.Time
	acked          map[mpsctp.PathID]int64 // at the last line
}

func newProgress(out io.Writer, conn *mpsctp.Conn, size int64, reached func(float64)) *progress {
	now := time.Now()
	return &progress{out: out, conn: conn, reached: reached, size: size, start: now, printed: now, acked: map[mpsctp.PathID]int64{}}
}

func (p *progress) Write(b []byte) (int, error) {
	p.sent += int64(len(b))
	share := float64(p.sent) / float64(max(p.size, p.sent))
	p.reached(share)
	if elapsed := time.Since(p.printed); elapsed >= lineInterval {
		fmt.Fprintf(p.out, "%3.0f%%", 100*share)
		for _, path := range p.conn.Paths() {
			fmt.Fprintf(p.out, "   path %d %-7s %5.1f Mbit/s", path.ID, path.State, mbits(path.BytesAcked-p.acked[path.ID], elapsed))
			p.acked[path.ID] = path.BytesAcked
		}
		fmt.Fprintln(p.out)
		p.printed = time.Now()
	}
	return len(b), nil
}

func (p *progress) summarise() {
	elapsed, paths := time.Since(p.start), p.conn.Paths()
	fmt.Fprintf(p.out, "%d bytes in %.1f s: %.1f Mbit/s\n", p.sent, elapsed.Seconds(), mbits(p.sent, elapsed))
	var total int64
	for _, path := range paths {
		total += path.BytesAcked
	}
	for _, path := range paths {
		fmt.Fprintf(p.out, "path %d, %v to %v, carried %d%%\n", path.ID, path.Local, path.Remote, 100*path.BytesAcked/max(total, 1))
	}
}

func mbits(bytes int64, d time.Duration) float64 { return float64(bytes) * 8 / 1e6 / d.Seconds() }
