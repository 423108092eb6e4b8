package main

import (
	"context"
	"errors"
	"sync"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/transfer"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const outsideLinksUsage = "the `WAY` with symbolic links that lead out of a folder"

// pickFlags are those of the commands that choose the files: send and get.
type pickFlags struct {
	excludes []string
	links    transfer.LinkPolicy
	limit    units.Rate
}

func (p *pickFlags) add(cmd *cobra.Command, links ...transfer.LinkPolicy) {
	cmd.Flags().StringArrayVar(&p.excludes, "exclude", nil, "leave out what matches `PATTERN`, such as '*.log' or /build; repeat it for more")
	choiceFlag(cmd, &p.links, "outside-links", outsideLinksUsage, links...)
	quantityFlag(cmd, &p.limit, "rate", "", "move no faster than `RATE`, such as 20mbit")
}

func (p *pickFlags) selection() (transfer.Selection, error) {
	excludes, err := parseAll(p.excludes, transfer.ParseExclude)
	return transfer.Selection{Excludes: excludes, OutsideLinks: p.links}, err
}

// addFolderFlags is for the commands that store the files: recv and get.
func addFolderFlags(cmd *cobra.Command, dir *string, rules *transfer.Rules) {
	cmd.Flags().StringVar(dir, "dir", ".", "store in `DIR`, which is made if need be")
	_ = cmd.MarkFlagDirname("dir")
	cmd.Flags().BoolVar(&rules.Overwrite, "overwrite", false, "replace files that exist and differ, and the permissions of folders that exist")
}

func sendCommand() *cobra.Command {
	var (
		flags networkFlags
		pick  pickFlags
	)
	cmd := &cobra.Command{
		Use:   "send ADDR PATH...",
		Short: "Send files and folders to 'mpsctp recv'",
		Long: `Send files and folders, with their modes and times, to 'mpsctp recv'.

The exit status is 0 only when the receiver has verified and stored everything.
It resumes by itself after an outage. After an interruption, run the same command
again: it goes on where it stopped.`,
		Example: `  mpsctp send --secret SECRET example.org video.mp4 photos/
  mpsctp send --local eth0,wlan0 --backup wwan0 example.org:9000 backup.tar
  mpsctp send --retry --exclude .git --exclude '*.o' example.org project/
  mpsctp send --rate 20mbit 192.0.2.1,2001:db8::1 logs/`,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.run(cmd, args, cmd.OutOrStdout(), func(ctx context.Context, s *session) error {
				return s.send(ctx, &pick)
			})
		},
	}
	pick.add(cmd, transfer.KeepLinks, transfer.SkipLinks, transfer.FollowLinks)
	flags.add(cmd, true)
	return cmd
}

func (s *session) send(ctx context.Context, pick *pickFlags) error {
	if len(s.args) == 0 {
		return usageError{errors.New("want an address, and then the files or folders to send")}
	}
	selection, err := pick.selection()
	if err != nil {
		return err
	}
	source, err := transfer.Scan(ctx, s.args, selection)
	if err != nil {
		return err
	}
	return s.transferUntilDone(ctx, sending, func(ctx context.Context, conn *mpsctp.Conn, report *transfer.Report) error {
		return transfer.Send(ctx, conn, source, pick.limit, report)
	})
}

// transferUntilDone dials, and goes on with the same report on each new connection.
func (s *session) transferUntilDone(ctx context.Context, r role, run func(context.Context, *mpsctp.Conn, *transfer.Report) error) error {
	p := s.newProgress(r)
	return p.conclude(s.dialer().Run(ctx, func(ctx context.Context, conn *mpsctp.Conn) (advanced bool, err error) {
		before := p.report.Totals()
		err = p.follow(conn, func(report *transfer.Report) error { return run(ctx, conn, report) })
		return p.report.Totals().Beyond(before), err
	}))
}

func recvCommand() *cobra.Command {
	var (
		flags networkFlags
		dir   string
		rules transfer.Rules
		once  bool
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
			return flags.run(cmd, args, cmd.OutOrStdout(), func(ctx context.Context, s *session) error {
				folder, err := transfer.NewFolder(dir, rules)
				if err != nil {
					return err
				}
				return s.receive(ctx, folder, once)
			})
		},
	}
	flags.addDefaultListen(cmd)
	addFolderFlags(cmd, &dir, &rules)
	choiceFlag(cmd, &rules.OutsideLinks, "outside-links", outsideLinksUsage, transfer.RefuseLinks, transfer.KeepLinks)
	cmd.Flags().BoolVar(&once, "once", false, "exit after one transfer; one that is cut off can still resume")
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
		p := s.newProgress(receiving)
		err := p.conclude(p.follow(conn, func(report *transfer.Report) error { return folder.Receive(ctx, conn, report) }))
		if once && (err == nil || errors.Is(err, errReported) || errors.Is(err, transfer.ErrDiskFull)) {
			first.Do(func() { result = err })
			stop()
		}
		return err
	})
	if err == nil && once {
		return result
	}
	return err
}
