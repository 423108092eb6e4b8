package main

import (
	"encoding/hex"
	"fmt"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/printable"
	"github.com/mpsctp/go-mpsctp/internal/cli/transfer"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// transferPeriod is the time between lines of progress in a log.
const transferPeriod = 5 * time.Second

// role is a side's part in a transfer, as it is printed.
type role struct{ doing, done, preposition string }

var sending, receiving = role{"Sending", "Sent", "to"}, role{"Receiving", "Received", "from"}

// progress prints a transfer as it runs, on either side.
type progress struct {
	*session
	role   role
	report transfer.Report
	// These are set by the first connection.
	start time.Time
	peer  string
}

func (s *session) newProgress(r role) *progress {
	p := &progress{session: s, role: r}
	p.report.OnOutcome = p.printOutcome
	return p
}

// follow shows the part of a transfer that runs on one connection.
func (p *progress) follow(conn *mpsctp.Conn, run func(*transfer.Report) error) error {
	if p.start.IsZero() {
		p.start, p.peer = time.Now(), conn.RemoteAddr().String()
	}
	defer p.Show(display.Job{Paths: conn.Paths, Period: transferPeriod, Progress: func() display.Progress {
		t := p.report.Totals()
		label := p.role.doing
		if t.Files > 1 {
			label += fmt.Sprintf(" %d/%d", t.Stored+t.Present+t.Failed, t.Files)
		}
		return display.Progress{Label: label + " " + t.Current, Moved: t.Moved, Done: t.Done, Total: t.Bytes}
	}})()
	return run(&p.report)
}

// conclude prints the summary of a transfer that has run to its end.
func (p *progress) conclude(err error) error {
	if err != nil {
		return err
	}
	t, elapsed := p.report.Totals(), time.Since(p.start)
	line := fmt.Sprintf("%s %s %s %s: %v in %.1f s, %v", p.role.done, countFiles(t.Stored), p.role.preposition, p.peer,
		units.Size(t.Moved), elapsed.Seconds(), units.RateOf(t.Moved, elapsed))
	if t.Present > 0 {
		line += fmt.Sprintf("; %s there already", countFiles(t.Present))
	}
	if t.Failed > 0 {
		line, err = line+fmt.Sprintf("; %d FAILED", t.Failed), errReported
	}
	p.Result("summary", display.Fields{
		"peer": p.peer, "stored": t.Stored, "present": t.Present, "failed": t.Failed,
		"total_bytes": t.Bytes, "moved_bytes": t.Moved, "seconds": elapsed.Seconds(),
	}, line)
	return err
}

func (p *progress) printOutcome(o transfer.Outcome) {
	if o.Status == transfer.Failed {
		p.Error(printable.Text(o.Path) + ": " + o.Reason)
	}
	fields := display.Fields{"path": o.Path, "status": o.Status.String(), "size": o.Size}
	if len(o.SHA256) > 0 {
		fields["sha256"] = hex.EncodeToString(o.SHA256)
	}
	if o.Reason != "" {
		fields["reason"] = o.Reason
	}
	var lines []string
	if o.Status == transfer.Stored && p.role == receiving && !p.flags.style.Quiet {
		lines = append(lines, o.Path)
	}
	p.Result("file", fields, lines...)
}

func countFiles(n int64) string {
	if n == 1 {
		return "1 file"
	}
	return fmt.Sprintf("%d files", n)
}
