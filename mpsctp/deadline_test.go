package mpsctp_test

import (
	"runtime"
	"testing"
	"time"
	"weak"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestADeadlineDoesNotKeepAClosedConnInMemory(t *testing.T) {
	l := listen(t, "127.0.0.1:0", nil)
	c, err := mpsctp.Dial(timely(t), l.Addr().String(), nil)
	require.NoError(t, err)
	s, err := c.OpenStream()
	require.NoError(t, err)
	require.NoError(t, c.SetDeadline(time.Now().Add(time.Hour)))
	require.NoError(t, s.SetReadDeadline(time.Now().Add(time.Hour)))
	require.NoError(t, c.Close())
	closed := weak.Make(c)
	require.Eventually(t, func() bool {
		runtime.GC()
		return closed.Value() == nil
	}, patience, time.Millisecond)
}
