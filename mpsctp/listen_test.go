package mpsctp_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// needLoopbackNet skips a test that needs more of 127.0.0.0/8 than one address.
func needLoopbackNet(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has all of 127.0.0.0/8 by default")
	}
}

func TestWildcardListenerAnswersFromTheDialledAddress(t *testing.T) {
	needLoopbackNet(t)
	variants(t, func(t *testing.T, cfg *mpsctp.Config) {
		l := listen(t, ":0", cfg)
		dialled := net.JoinHostPort("127.0.0.9", portOf(l))
		client, server := connect(t, l, dialled, cfg)
		transfer(t, server, client, 100_000)
		require.Equal(t, dialled, server.LocalAddr().String())
		require.Len(t, client.Paths(), 1, "a wildcard's addresses are not announced")
	})
}

func TestWildcardListenerHasBothFamiliesOnOnePort(t *testing.T) {
	needIPv6(t)
	l := listen(t, ":0", nil)
	client, _ := connect(t, l, fmt.Sprintf("127.0.0.1:%s,[::1]:%[1]s", portOf(l)), nil)
	awaitPaths(t, client, 2)
}

func TestListenerCloseSparesAcceptedConnections(t *testing.T) {
	l := listen(t, "127.0.0.1:0", nil)
	address := l.Addr().String()
	client, server := connect(t, l, address, nil)
	waiting := dialOnly(t, l, nil)
	awaitListener(t, l, func(s mpsctp.ListenerStats) bool { return s.Pending == 1 }) // sooner, it would be refused

	require.NoError(t, l.Close())
	require.ErrorIs(t, l.Close(), net.ErrClosed)
	require.ErrorIs(t, failureOf(l.Accept()), net.ErrClosed)
	require.ErrorIs(t, readToEnd(t, waiting, nil), mpsctp.ErrReset)
	require.ErrorIs(t, failureOf(mpsctp.Dial(timely(t), address, nil)), mpsctp.ErrRefused)
	transfer(t, server, client, 100_000)
}

func TestAcceptEndsWithItsContextOrTheListener(t *testing.T) {
	l := listen(t, "127.0.0.1:0", nil)
	blocked := background(func() error { return failureOf(l.Accept()) })
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	require.ErrorIs(t, failureOf(l.AcceptConn(ctx)), context.DeadlineExceeded)
	require.NoError(t, l.Close())
	require.ErrorIs(t, <-blocked, net.ErrClosed)
}

func TestOneListenerServesManyAtOnce(t *testing.T) {
	const clients = 50
	l := listen(t, twoPaths, nil)
	var results []<-chan error
	for i := range clients {
		results = append(results, background(func() error {
			server, err := l.AcceptConn(timely(t))
			if err != nil {
				return err
			}
			return errors.Join(failureOf(io.Copy(server, server)), server.Close())
		}), background(func() error {
			client, err := mpsctp.Dial(timely(t), l.Addr().String(), nil)
			if err != nil {
				return err
			}
			sent := bytes.Repeat([]byte{byte(i)}, 20_000)
			err = errors.Join(failureOf(client.Write(sent)), client.CloseWrite())
			got, readErr := io.ReadAll(client)
			assert.Equal(t, sent, got)
			return errors.Join(err, readErr, client.Close())
		}))
	}
	for _, result := range results {
		assert.NoError(t, <-result)
	}
	require.Zero(t, l.Stats().Conns)
}
