package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/transfer"
	"github.com/mpsctp/go-mpsctp/internal/cli/units"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func getCommand() *cobra.Command {
	var (
		flags networkFlags
		pick  pickFlags
		dir   string
		rules transfer.Rules
		list  bool
	)
	cmd := &cobra.Command{
		Use:   "get ADDR PATH...",
		Short: "Fetch files and folders from 'mpsctp serve'",
		Long: `Fetch files and folders from 'mpsctp serve', with their modes and times.

Each PATH starts at the served folder, and "." is all that is in it. The exit status
is 0 only when everything is verified and stored. It resumes as 'mpsctp send' does.`,
		Example: `  mpsctp get --secret SECRET example.org --list
  mpsctp get example.org videos/talk.mp4 photos --dir ~/Downloads
  mpsctp get --retry --exclude '*.tmp' example.org . --dir mirror`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.run(cmd, args, cmd.OutOrStdout(), func(ctx context.Context, s *session) error {
				request, err := s.request(&pick, list)
				if err != nil {
					return err
				} else if list {
					return s.list(ctx, request)
				}
				rules.OutsideLinks = pick.links
				folder, err := transfer.NewFolder(dir, rules)
				if err != nil {
					return err
				}
				return s.transferUntilDone(ctx, receiving, func(ctx context.Context, conn *mpsctp.Conn, report *transfer.Report) error {
					return folder.Fetch(ctx, conn, request, report)
				})
			})
		},
	}
	addFolderFlags(cmd, &dir, &rules)
	pick.add(cmd, transfer.RefuseLinks, transfer.KeepLinks, transfer.SkipLinks)
	cmd.Flags().BoolVar(&list, "list", false, "fetch nothing, but show what is in each PATH, or in the served folder")
	flags.add(cmd, true)
	return cmd
}

func (s *session) request(pick *pickFlags, list bool) (r transfer.Request, err error) {
	r.Paths, r.Limit = s.args, pick.limit
	if len(r.Paths) == 0 && !list {
		return r, usageError{errors.New(`want an address, and then the files or folders to fetch, or "." for all; --list shows them`)}
	} else if len(r.Paths) == 0 {
		r.Paths = []string{"."}
	}
	if r.Selection, err = pick.selection(); err != nil {
		return r, err
	}
	if err := r.Check(); err != nil {
		return r, usageError{err}
	}
	return r, nil
}

func (s *session) list(ctx context.Context, request transfer.Request) error {
	conn, err := s.dialer().First(ctx)
	if err != nil {
		return err
	}
	return transfer.List(ctx, conn, request, s.printListed)
}

func (s *session) printListed(l transfer.Listed) {
	if l.Reason != "" {
		s.Result("entry", display.Fields{"path": l.Path, "reason": l.Reason}, l.Path+": "+l.Reason)
		return
	}
	fields := display.Fields{"path": l.Path, "mode": l.Mode.String(), "size": l.Size, "modified": l.Modified.Format(time.RFC3339Nano)}
	line := fmt.Sprintf("%v  %9v  %s  %s", l.Mode, units.Size(l.Size), l.Modified.Format("2006-01-02 15:04"), l.Path)
	if l.Target != "" {
		fields["target"], line = l.Target, line+" -> "+l.Target
	}
	s.Result("entry", fields, line)
}

func serveCommand() *cobra.Command {
	var (
		flags networkFlags
		dir   string
	)
	cmd := &cobra.Command{
		Use:   "serve --dir DIR",
		Short: "Offer a folder to 'mpsctp get', read-only",
		Long: `Offer a folder to 'mpsctp get', and print the command to run there.

Whoever has the secret can read all that is in the folder, and nothing outside it.`,
		Example:           `  mpsctp serve --dir ~/public --listen :9000`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.run(cmd, args, cmd.OutOrStdout(), func(ctx context.Context, s *session) error {
				return s.serveFolder(ctx, dir)
			})
		},
	}
	flags.addDefaultListen(cmd)
	cmd.Flags().StringVar(&dir, "dir", "", "the `DIR` to offer")
	_ = cmd.MarkFlagDirname("dir")
	_ = cmd.MarkFlagRequired("dir") // lest a home folder be served by mistake
	flags.add(cmd, false)
	return cmd
}

func (s *session) serveFolder(ctx context.Context, dir string) error {
	shelf, err := transfer.NewShelf(dir)
	if err != nil {
		return err
	}
	l, err := s.listen("get", "PATH...")
	if err != nil {
		return err
	}
	return s.serve(ctx, l, func(ctx context.Context, conn *mpsctp.Conn) error {
		return shelf.Serve(ctx, conn, func(run func(*transfer.Report) error) error {
			p := s.newProgress(sending)
			return p.conclude(p.follow(conn, run))
		})
	})
}
