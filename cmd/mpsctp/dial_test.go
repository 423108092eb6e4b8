package main

import (
	"net"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestRefusedDialIsRepeatedUntilTheHandshakeTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var tries []time.Duration
		_, err := dialPatiently(t.Context(), "192.0.2.1:9899", mpsctp.Config{
			HandshakeTimeout: 3 * time.Second,
			ListenPacket: func(_, _ string) (net.PacketConn, error) {
				tries = append(tries, time.Since(start))
				return nil, syscall.ECONNREFUSED
			},
		})
		require.ErrorIs(t, err, syscall.ECONNREFUSED)
		const ms = time.Millisecond
		require.Equal(t, []time.Duration{0, 250 * ms, 750 * ms, 1750 * ms, 2750 * ms}, tries)
	})
}
