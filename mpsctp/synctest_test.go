package mpsctp_test

import (
	"errors"
	"io"
	"net"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestConnectionsLiveInSimulatedTime(t *testing.T) {
	for name, tls := range map[string]*mpsctp.Config{"plain": {}, "tls": secured(t)} {
		t.Run(name, func(t *testing.T) {
			inBubble(t, func(t *testing.T, n *memNet) {
				cfg, start := n.config("10.0.0.1", "10.0.1.1"), time.Now()
				cfg.TLS = tls.TLS
				client, server := connect(t, listen(t, memServer, cfg), memServer, cfg)
				event, err := client.NextEvent(t.Context())
				require.NoError(t, err)
				require.WithinRange(t, event.Time, start, time.Now())

				transfer(t, client, server, 1<<20)
				time.Sleep(time.Hour)
				transfer(t, server, client, 1000)
				require.Equal(t, 2*memDelay, client.Paths()[0].MinRTT)

				require.NoError(t, client.WriteMessage([]byte("soon"), mpsctp.MessageOptions{Lifetime: time.Second}))
				require.NoError(t, client.SetReadDeadline(time.Now().Add(time.Minute)))
				require.ErrorIs(t, failureOf(client.Read(make([]byte, 1))), os.ErrDeadlineExceeded)
				require.NoError(t, client.Close())
				require.NoError(t, readToEnd(t, server, []byte("soon")))
			})
		})
	}
}

func TestWaitingForASlowHookLetsSimulatedTimePass(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		slow := n.config("10.0.0.1")
		slow.ListenPacket = func(network, address string) (net.PacketConn, error) {
			time.Sleep(time.Second)
			return n.listenPacket(network, address)
		}
		client, _ := connect(t, listen(t, memServer, n.config()), memServer, slow)
		added := background(func() error { return failureOf(client.AddPath(t.Context(), "10.0.1.1", "")) })
		require.NoError(t, failureOf(client.AddPath(t.Context(), "10.0.2.1", "")))
		require.NoError(t, <-added)
	})
}

func TestWritersThatWaitForEachOtherLetSimulatedTimePass(t *testing.T) {
	inBubble(t, func(t *testing.T, n *memNet) {
		const size = 1 << 20
		cfg := n.config("10.0.0.1")
		cfg.SendBuffer = size / 8
		client, server := connect(t, listen(t, memServer, cfg), memServer, cfg)
		write := func() error { return failureOf(client.Write(make([]byte, size))) }
		first, second := background(write), background(write)
		require.NoError(t, failureOf(io.CopyN(io.Discard, server, 2*size)))
		require.NoError(t, errors.Join(<-first, <-second))
	})
}
