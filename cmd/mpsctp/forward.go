package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/mpsctp/go-mpsctp/internal/cli/display"
	"github.com/mpsctp/go-mpsctp/internal/cli/forward"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func forwardCommand() *cobra.Command {
	var (
		flags               networkFlags
		allow, allowReverse []string
		lifetime            time.Duration
	)
	cmd := &cobra.Command{
		Use:   "forward (--listen ADDR --allow HOSTS:PORTS... | ADDR RULE...)",
		Short: "Carry TCP and UDP over all links, so that they survive losing one",
		Long: `Carry TCP and UDP over all links, so that they survive losing one.

The client takes rules, and reconnects by itself:

  [BIND:]PORT:HOST:PORT    what arrives at PORT here comes out at HOST:PORT, as the
                           server sees it; with /udp at the end, for datagrams
  R:[BIND:]PORT:HOST:PORT  the same from the server's PORT to this side
  [BIND:]PORT:socks        a SOCKS5 proxy, whose names the server resolves
  stdio:HOST:PORT          standard input and output, for ssh's ProxyCommand

A rule may end in @least-delay, @every-link or @ordinary-only, to choose its links.

The server reaches only what --allow has, and listens only on what --allow-reverse has.`,
		Example: `  mpsctp forward --listen :9899 --allow localhost:22 --allow '*:443' --allow 10.0.0.53:53/udp
  mpsctp forward --secret SECRET example.org 2222:localhost:22 1080:socks 5353:10.0.0.53:53/udp
  ssh -o ProxyCommand='mpsctp forward %h stdio:localhost:22' example.org`,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.run(cmd, args, cmd.OutOrStdout(), func(ctx context.Context, s *session) error {
				if s.listens() {
					return s.serveForward(ctx, allow, allowReverse)
				} else if len(allow)+len(allowReverse) > 0 {
					return usageError{errors.New("--allow and --allow-reverse are for the side with --listen")}
				}
				return s.forward(ctx, lifetime)
			})
		},
	}
	flags.addListen(cmd)
	flags.addServer(cmd)
	f := cmd.Flags()
	f.StringSliceVar(&allow, "allow", nil, "with --listen: let clients reach `HOSTS:PORTS`, such as localhost:22, 10.0.0.0/8:8000-8999, '*.example.org:*' or '*:53/udp'; repeat it for more")
	f.StringSliceVar(&allowReverse, "allow-reverse", nil, "with --listen: let clients have this side listen on `[BIND:]PORTS`, such as 2222 or 0.0.0.0:8000-8999")
	f.DurationVar(&lifetime, "udp-lifetime", 500*time.Millisecond, "drop a datagram that has not got through in this `TIME`")
	cmd.MarkFlagsMutuallyExclusive("listen", "udp-lifetime")
	flags.add(cmd, true)
	return cmd
}

func (s *session) serveForward(ctx context.Context, allow, allowReverse []string) error {
	if len(allow)+len(allowReverse) == 0 {
		return usageError{errors.New("nothing is allowed: give --allow or --allow-reverse")}
	}
	targets, badTarget := parseAll(allow, forward.ParseAllow)
	ports, badPort := parseAll(allowReverse, forward.ParseAllowReverse)
	if err := cmp.Or(badTarget, badPort); err != nil {
		return err
	}
	l, err := s.listen("forward", suggestRules(targets, ports)...)
	if err != nil {
		return err
	}
	server := forward.Server{Allow: targets, AllowReverse: ports, Draining: s.draining, OnError: s.printError}
	return s.serve(ctx, l, func(ctx context.Context, conn *mpsctp.Conn) error {
		defer s.showConnection(conn)()
		return server.Serve(ctx, conn)
	})
}

// suggestRules returns rules for the other side that the patterns allow.
func suggestRules(targets, ports forward.Allowlist) (rules []string) {
	const firstPort, socksRule = 10000, "1080:socks"
	for i, p := range targets {
		switch target, single := p.Example(); {
		case single:
			rules = append(rules, fmt.Sprintf("%d:%v", firstPort+i, target))
		case target.UDP:
			rules = append(rules, fmt.Sprintf("%d:HOST:%d/udp", firstPort+i, target.Port))
		case !slices.Contains(rules, socksRule):
			rules = append(rules, socksRule)
		}
	}
	for _, p := range ports {
		at, single := p.Example()
		if !single {
			at.Host = "BIND"
		}
		address, protocol, _ := strings.Cut(at.String(), "/")
		rules = append(rules, strings.TrimSuffix("R:"+address+":HOST:PORT/"+protocol, "/"))
	}
	return rules
}

func (s *session) forward(ctx context.Context, lifetime time.Duration) error {
	rules, err := parseAll(s.args, forward.ParseRule)
	switch stdio := slices.ContainsFunc(rules, func(r forward.Rule) bool { return r.Stdio }); {
	case err != nil:
		return err
	case len(rules) == 0:
		return usageError{errors.New("want an address, and then rules such as 2222:localhost:22")}
	case lifetime < time.Millisecond || lifetime > forward.MaxLifetime:
		return usageError{fmt.Errorf("--udp-lifetime must be from 1ms to %v", forward.MaxLifetime)}
	case stdio && len(rules) > 1:
		return usageError{errors.New("a stdio rule goes with no other")}
	case stdio:
		return s.forwardStdio(ctx, rules[0])
	}
	client := forward.Client{
		Dialer: s.dialer(), ConnectTimeout: s.flags.timeout, Lifetime: lifetime,
		OnListen: s.printRule, OnConnect: s.showConnection, OnError: s.printError,
	}
	client.Dialer.OnTrouble = s.printError
	err = client.Run(ctx, rules)
	if ctx.Err() == nil {
		return err
	}
	return nil
}

// forwardStdio prints nothing but failures, since ssh has the terminal. Being stopped is
// none: ssh ends its proxy with SIGHUP.
func (s *session) forwardStdio(ctx context.Context, rule forward.Rule) error {
	s.flags.style.Quiet = true
	dialer := s.dialer()
	dialer.OnTrouble = s.printError
	err := forward.Stdio(ctx, dialer, rule, standardEnds())
	if err != nil && ctx.Err() != nil {
		return errReported
	}
	return err
}

func (s *session) printRule(rule forward.Rule, address string) {
	fields, from := display.Fields{"local": address, "target": rule.Destination()}, address
	if rule.Reverse {
		fields, from = display.Fields{"remote": address, "target": rule.Destination()}, "the server's "+address
	}
	s.Result("forwarding", fields, fmt.Sprintf("Forwarding %s to %s", from, rule.Destination()))
}

func (s *session) showConnection(conn *mpsctp.Conn) (hide func()) {
	peer := conn.RemoteAddr().String()
	s.Result("connected", display.Fields{"peer": peer}, "Connected with "+peer)
	return s.Show(display.Traffic("Carried with "+peer, conn))
}

func (s *session) printError(err error) { s.Error(explain(err)) }
