package main

import (
	"context"
	"errors"
	"syscall"
	"time"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// The pauses between dials to a closed port.
const (
	firstRedialPause   = 250 * time.Millisecond
	longestRedialPause = time.Second
)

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
