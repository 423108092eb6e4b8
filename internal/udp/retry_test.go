package udp

import (
	"net"
	"os"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"
)

// readsDuring serves for ten seconds with reads that take a time to fail, and
// counts them.
func readsDuring(t *testing.T, each time.Duration, failure error) (reads int) {
	synctest.Test(t, func(t *testing.T) {
		closing := make(chan struct{})
		time.AfterFunc(10*time.Second, func() { close(closing) })
		err := serveSingly(func([]byte) (Run, error) {
			reads++
			time.Sleep(each)
			return Run{}, failure
		}, nil, closing)
		require.ErrorIs(t, err, net.ErrClosed)
	})
	return reads
}

func TestReadsThatKeepFailingBackOff(t *testing.T) {
	for _, failure := range []error{os.ErrDeadlineExceeded, dropErrors[0], echoErrors[0]} {
		require.InDelta(t, int(10*time.Second/longestPause), readsDuring(t, 0, failure), 10, failure)
	}
}

func TestReadsThatTimeOutAreRepeatedAtOnce(t *testing.T) {
	require.InDelta(t, 500, readsDuring(t, 20*time.Millisecond, os.ErrDeadlineExceeded), 1)
}

func TestClosedConnectionIsNotReadAgain(t *testing.T) {
	require.Equal(t, 1, readsDuring(t, 0, &net.OpError{Op: "read", Err: net.ErrClosed}))
}
