package udp

import (
	"net"
	"net/netip"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

func runToPort(port, size int) []Run {
	return []Run{{Remote: netip.AddrPortFrom(loopback.Addr(), uint16(port)), Data: make([]byte, size), SegmentSize: size}}
}

func TestBlockedQueueHoldsABoundedAmount(t *testing.T) {
	const size = 1 << 10
	for name, c := range map[string]struct{ destinations, each, kept int }{
		"one destination":    {1, 2 * maxLaneBytes / size, maxLaneBytes / size},
		"several":            {20, maxLaneBytes / size, maxQueueBytes/size + 20 - maxQueueBytes/maxLaneBytes},
		"more than it takes": {maxLanes + 1, 1, maxLanes},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				var written atomic.Int64
				unblocked := make(chan struct{})
				q := newWriteQueue(func(*Run, []byte) error {
					<-unblocked
					written.Add(1)
					return nil
				})
				for port := range c.destinations {
					runs := runToPort(port, size)
					for range c.each {
						_, _ = q.Send(runs)
					}
				}
				close(unblocked)
				synctest.Wait()
				require.EqualValues(t, c.kept, written.Load())
			})
		})
	}
}

func TestClosingWaitsWhileWritesProgress(t *testing.T) {
	for name, c := range map[string]struct {
		perWrite, want time.Duration
	}{
		"slow":    {30 * time.Millisecond, 20 * 30 * time.Millisecond},
		"slower":  {90 * time.Millisecond, drainRounds * drainRound},
		"blocked": {time.Hour, drainRound},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				closed, start := make(chan struct{}), time.Now()
				q := newWriteQueue(func(*Run, []byte) error {
					select {
					case <-time.After(c.perWrite):
					case <-closed:
					}
					return nil
				})
				for range 20 {
					_, _ = q.Send(runToPort(1, 100))
				}
				require.NoError(t, q.closeBefore(func() error { close(closed); return nil }))
				require.Equal(t, c.want, time.Since(start))
				_, err := q.Send(runToPort(1, 100))
				require.ErrorIs(t, err, net.ErrClosed)
			})
		})
	}
}
