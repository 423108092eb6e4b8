package main

import (
	"context"
	"errors"
	"strings"
	"syscall"
	"time"

	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// The pauses between dials to a closed port.
const (
	firstRedialPause   = 250 * time.Millisecond
	longestRedialPause = time.Second
)

// outageTimeouts is how many times --timeout a job waits for a new connection, after
// its old one has timed out.
const outageTimeouts = 10

func (s *session) dialer() redial.Dialer {
	return redial.Dialer{Dial: s.dial, Retry: s.flags.retry, Patience: outageTimeouts * s.flags.timeout, OnTrouble: func(err error) {
		if text := explain(err); !s.flags.style.Quiet {
			s.Notef("%s%s", strings.ToUpper(text[:1]), text[1:])
		}
	}}
}

func (s *session) dial(ctx context.Context) (*mpsctp.Conn, error) {
	conn, err := dialPatiently(ctx, s.address, *s.config)
	if err != nil {
		return nil, err
	}
	s.monitor.Watch(conn)
	return conn, nil
}

// dialPatiently gives a closed port as long as a silent one, so that a client may
// start a moment before its server.
func dialPatiently(ctx context.Context, address string, cfg mpsctp.Config) (*mpsctp.Conn, error) {
	deadline := time.Now().Add(cfg.HandshakeTimeout)
	for pause := firstRedialPause; ; pause = min(2*pause, longestRedialPause) {
		conn, err := mpsctp.Dial(ctx, address, &cfg)
		cfg.HandshakeTimeout = (time.Until(deadline) - pause).Round(firstRedialPause)
		if !errors.Is(err, syscall.ECONNREFUSED) || cfg.HandshakeTimeout <= 0 {
			return conn, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}
