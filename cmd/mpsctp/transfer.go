package main

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/address"
	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/printable"
	"github.com/mpsctp/go-mpsctp/internal/cli/transfer"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// transferPeriod is the time between lines of progress in a log.
const transferPeriod = 5 * time.Second

func sendCommand() *cobra.Command {
	var (
		flags networkFlags
		limit units.Rate
	)
	cmd := &cobra.Command{
		Use:   "send ADDR PATH...",
		Short: "Send files and folders to 'mpsctp recv'",
		Long: `Send files and folders, with their modes and times, to 'mpsctp recv'.

The exit status is 0 only when the receiver has verified and stored everything.
After an interruption, run the same command again: it goes on where it stopped.`,
		Example: `  mpsctp send --secret SECRET example.org video.mp4 photos/
  mpsctp send --local eth0,wlan0 --backup wwan0 example.org:9000 backup.tar
  mpsctp send --rate 20mbit 192.0.2.1,2001:db8::1 logs/`,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.run(cmd, args, cmd.OutOrStdout(), func(ctx context.Context, s *session) error {
				return s.send(ctx, limit)
			})
		},
	}
	quantityFlag(cmd, &limit, "rate", "", "send no faster than `RATE`, such as 20mbit")
	flags.add(cmd, true)
	return cmd
}

func (s *session) send(ctx context.Context, limit units.Rate) error {
	if len(s.args) == 0 {
		return usageError{errors.New("want an address, and then the files or folders to send")}
	}
	source, err := transfer.Scan(ctx, s.args)
	if err != nil {
		return err
	}
	conn, err := s.dial(ctx)
	if err != nil {
		return err
	}
	return s.followTransfer(conn, func(report *transfer.Report) error {
		return transfer.Send(ctx, conn, source, limit, report)
	})
}

func recvCommand() *cobra.Command {
	var (
		flags           networkFlags
		dir             string
		once, overwrite bool
	)
	cmd := &cobra.Command{
		Use:   "recv",
		Short: "Receive files and folders from 'mpsctp send'",
		Long: `Receive files and folders from 'mpsctp send', and print the command to run there.

A file gets its name only when it is whole, verified by SHA-256 and on the disk.
Nothing is written outside the folder, and files that exist are kept.`,
		Example: `  mpsctp recv --once
  mpsctp recv --listen :9000 --dir ~/incoming --overwrite`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			if flags.listen == "" {
				return usageError{errors.New("--listen is empty")}
			}
			return flags.run(cmd, args, cmd.OutOrStdout(), func(ctx context.Context, s *session) error {
				folder, err := transfer.OpenFolder(dir, overwrite)
				if err != nil {
					return err
				}
				defer folder.Close()
				return s.receive(ctx, folder, once)
			})
		},
	}
	f := cmd.Flags()
	f.StringVarP(&flags.listen, "listen", "l", ":"+strconv.Itoa(address.DefaultPort), "wait for senders on `ADDR`")
	f.StringVar(&dir, "dir", ".", "store in `DIR`, which is made if need be")
	_ = cmd.MarkFlagDirname("dir")
	f.BoolVar(&once, "once", false, "exit after one transfer; one that is cut off can still resume")
	f.BoolVar(&overwrite, "overwrite", false, "replace files that exist and differ")
	flags.add(cmd, false)
	return cmd
}

func (s *session) receive(ctx context.Context, folder *transfer.Folder, once bool) error {
	l, err := s.listen("send", "PATH...")
	if err != nil {
		return err
	}
	serving, stop := context.WithCancel(ctx)
	defer stop()
	var (
		first  sync.Once
		result = context.Canceled // until a transfer has ended
	)
	err = s.serve(serving, l, func(ctx context.Context, conn *mpsctp.Conn) error {
		err := s.followTransfer(conn, func(report *transfer.Report) error { return folder.Receive(ctx, conn, report) })
		reported := errors.Is(err, errReported)
		if once && (err == nil || reported || errors.Is(err, transfer.ErrDiskFull)) {
			first.Do(func() { result = err })
			stop()
		}
		if reported {
			return nil
		}
		return err
	})
	if err == nil && once {
		return result
	}
	return err
}

// followTransfer prints a transfer as it runs, on either side.
func (s *session) followTransfer(conn *mpsctp.Conn, run func(*transfer.Report) error) error {
	doing, done, peer := "Sending", "Sent", fmt.Sprint("to ", conn.RemoteAddr())
	if s.listens() {
		doing, done, peer = "Receiving", "Received", fmt.Sprint("from ", conn.RemoteAddr())
	}
	report, start := &transfer.Report{OnOutcome: s.printOutcome}, time.Now()
	hide := s.Show(display.Job{Paths: conn.Paths, Period: transferPeriod, Progress: func() display.Progress {
		t := report.Totals()
		label := doing
		if t.Files > 1 {
			label += fmt.Sprintf(" %d/%d", t.Stored+t.Present+t.Failed, t.Files)
		}
		return display.Progress{Label: label + " " + t.Current, Moved: t.Moved, Done: t.Done, Total: t.Bytes}
	}})
	err := run(report)
	hide()
	if err != nil {
		return err
	}
	t, elapsed := report.Totals(), time.Since(start)
	line := fmt.Sprintf("%s %s %s: %v in %.1f s, %v", done, countFiles(t.Stored), peer, units.Size(t.Moved), elapsed.Seconds(), units.RateOf(t.Moved, elapsed))
	if t.Present > 0 {
		line += fmt.Sprintf("; %s there already", countFiles(t.Present))
	}
	if t.Failed > 0 {
		line, err = line+fmt.Sprintf("; %d FAILED", t.Failed), errReported
	}
	s.Result("summary", display.Fields{
		"peer": conn.RemoteAddr().String(), "stored": t.Stored, "present": t.Present, "failed": t.Failed,
		"total_bytes": t.Bytes, "moved_bytes": t.Moved, "seconds": elapsed.Seconds(),
	}, line)
	return err
}

func (s *session) printOutcome(o transfer.Outcome) {
	if o.Status == transfer.Failed {
		s.Error(printable.Text(o.Path) + ": " + o.Reason)
	}
	fields := display.Fields{"path": o.Path, "status": o.Status.String(), "size": o.Size}
	if len(o.SHA256) > 0 {
		fields["sha256"] = hex.EncodeToString(o.SHA256)
	}
	if o.Reason != "" {
		fields["reason"] = o.Reason
	}
	var lines []string
	if o.Status == transfer.Stored && s.listens() && !s.flags.style.Quiet {
		lines = append(lines, o.Path)
	}
	s.Result("file", fields, lines...)
}

func countFiles(n int64) string {
	if n == 1 {
		return "1 file"
	}
	return fmt.Sprintf("%d files", n)
}
