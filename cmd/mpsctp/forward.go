package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/forward"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func forwardCommand() *cobra.Command {
	var (
		flags networkFlags
		allow []string
	)
	cmd := &cobra.Command{
		Use:   "forward (--listen ADDR --allow HOST:PORT... | ADDR [BIND:]PORT:HOST:PORT...)",
		Short: "Carry TCP connections over all links, so that they survive losing one",
		Long: `Carry TCP connections over all links, so that they survive losing one.

The client takes rules as ssh -L does: connections to PORT on this machine come
out at HOST:PORT, as the server sees it. The server reaches only the targets that
--allow names. The client reconnects by itself.`,
		Example: `  mpsctp forward --listen :9899 --allow localhost:22 --allow intranet:80
  mpsctp forward --secret SECRET example.org 2222:localhost:22 8080:intranet:80
  ssh -p 2222 localhost`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.run(cmd, args, cmd.OutOrStdout(), func(ctx context.Context, s *session) error {
				if s.listens() {
					return s.serveForward(ctx, allow)
				}
				return s.forward(ctx)
			})
		},
	}
	flags.addListen(cmd)
	cmd.Flags().StringSliceVar(&allow, "allow", nil, "with --listen: let clients reach `HOST:PORT`; repeat it for more")
	cmd.MarkFlagsRequiredTogether("listen", "allow")
	flags.add(cmd, true)
	return cmd
}

func (s *session) serveForward(ctx context.Context, allow []string) error {
	if len(allow) == 0 {
		return usageError{errors.New("--allow names no target")}
	}
	server := forward.Server{OnError: s.printError}
	var rules []string
	for i, text := range allow {
		target, err := forward.ParseTarget(text)
		if err != nil {
			return usageError{err}
		}
		const firstSuggestedPort = 10000
		server.Allowed = append(server.Allowed, target)
		rules = append(rules, strconv.Itoa(firstSuggestedPort+i)+":"+string(target))
	}
	l, err := s.listen("forward", rules...)
	if err != nil {
		return err
	}
	return s.serve(ctx, l, func(ctx context.Context, conn *mpsctp.Conn) error {
		defer s.showConnection(conn)()
		return server.Serve(ctx, conn)
	})
}

func (s *session) forward(ctx context.Context) error {
	if len(s.args) == 0 {
		return usageError{errors.New("want an address, and then rules such as 2222:localhost:22")}
	}
	var entrances []forward.Entrance
	for _, text := range s.args {
		rule, err := forward.ParseRule(text)
		if err != nil {
			return usageError{err}
		}
		l, err := net.Listen("tcp", rule.Listen)
		if err != nil {
			return err
		}
		defer l.Close()
		entrances = append(entrances, forward.Entrance{Listener: l.(*net.TCPListener), Target: rule.Target})
	}
	for _, e := range entrances {
		local := e.Listener.Addr().String()
		s.Result("forwarding", display.Fields{"local": local, "target": e.Target}, fmt.Sprintf("Forwarding %s to %s", local, e.Target))
	}
	client := forward.Client{Dial: s.dial, ConnectTimeout: s.flags.timeout, OnConnect: s.showConnection, OnError: s.printError}
	err := client.Run(ctx, entrances)
	if ctx.Err() == nil {
		return err
	}
	return nil
}

func (s *session) showConnection(conn *mpsctp.Conn) (hide func()) {
	peer := conn.RemoteAddr().String()
	s.Result("connected", display.Fields{"peer": peer}, "Connected with "+peer)
	return s.Show(display.Traffic("Carried with "+peer, conn))
}

func (s *session) printError(err error) { s.Error(explain(err)) }
