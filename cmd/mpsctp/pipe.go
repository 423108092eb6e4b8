package main

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/pipe"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func pipeCommand() *cobra.Command {
	var flags networkFlags
	cmd := &cobra.Command{
		Use:   "pipe (--listen ADDR | ADDR)",
		Short: "Join standard input and output to the other side's, like netcat",
		Long: `Join standard input and output to the other side's, like netcat.

The end of the input is passed on, and the other direction goes on until it ends
too. With --plain the other side can be any program that speaks SCTP over UDP.`,
		Example: `  mpsctp pipe --listen :9899 | tar x
  tar c photos | mpsctp pipe --secret SECRET example.org
  mpsctp pipe --plain --sctp-port 7 192.0.2.1`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.run(cmd, args, cmd.ErrOrStderr(), runPipe)
		},
	}
	flags.addListen(cmd)
	flags.add(cmd, true)
	return cmd
}

func runPipe(ctx context.Context, s *session) error {
	if err := s.noMoreArgs(); err != nil {
		return err
	}
	connect := s.dialer().First
	if s.listens() {
		connect = s.acceptOne
	}
	conn, err := connect(ctx)
	if err != nil {
		return err
	}
	return pipe.Run(ctx, conn, standardEnds())
}

func standardEnds() pipe.Ends {
	return pipe.Ends{In: os.Stdin, Out: os.Stdout, Interactive: display.IsTerminal(os.Stdin)}
}

func (s *session) acceptOne(ctx context.Context) (*mpsctp.Conn, error) {
	l, err := s.listen("pipe")
	if err != nil {
		return nil, err
	}
	defer l.Close()
	conn, err := l.AcceptConn(ctx)
	if err == nil {
		s.monitor.Watch(conn)
	}
	return conn, err
}
