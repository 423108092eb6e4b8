//go:build linux

package main_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/cli/trace"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// Linux has all of 127.0.0.0/8, so two addresses stand for two links.
const cheapLink, dearLink = "127.0.0.1", "127.0.0.2"

func TestAQuotaLastsAcrossReconnections(t *testing.T) {
	eachMover(t, func(t *testing.T, m mover) {
		const quota = 200_000
		tooltest.WriteFile(t, m.source(""), "file", tooltest.Noise(1, 10*quota))
		listener, traced := m.listener(t).Start(), filepath.Join(t.TempDir(), "trace")
		dialer := m.dialer(t, listener.Address(), "--local", cheapLink, "--overflow", dearLink, "--cap", cheapLink+"=6mbit", "--quota", dearLink+"=200kB", "--trace", traced)
		dialer.Start().Says(dearLink + " has spent its quota")
		listener.Kill()
		m.listener(t, "--listen", listener.Address()).Start()
		dialer.Succeeds()
		m.requireIdentical(t)

		records := tooltest.ReadTrace(t, traced)
		assert.True(t, slices.ContainsFunc(records, func(r trace.Record) bool { return r.Role == "overflow" && r.Quota == quota && r.Spent >= quota }))
		assert.True(t, slices.ContainsFunc(records, func(r trace.Record) bool { return r.Conn > 1 && r.RateCap == 6e6 }))
		assert.False(t, slices.ContainsFunc(records, func(r trace.Record) bool { return r.Conn > 1 && r.Role == "overflow" }))
	})
}

func TestEachRuleHasItsOwnPreference(t *testing.T) {
	t.Parallel()
	echoing := tooltest.Target(t, tooltest.Echo)
	server := tool.ForwardServer(t, tooltest.AnyPort, echoing).Start()
	client := tool.ForwardClient(t, server.Address(), echoing+"@ordinary-only", echoing+"@least-delay")
	entrances := client.With("--local", dearLink, "--overflow", dearLink).Start().Entrances()
	confined := tooltest.DialTCP(t, entrances[0])
	_, err := confined.Write([]byte("waits"))
	require.NoError(t, err)
	tooltest.RequireEcho(t, tooltest.DialTCP(t, entrances[1]))
	require.NoError(t, confined.SetReadDeadline(time.Now().Add(100*time.Millisecond)))
	_, err = confined.Read(make([]byte, 1))
	assert.ErrorIs(t, err, os.ErrDeadlineExceeded)
}
