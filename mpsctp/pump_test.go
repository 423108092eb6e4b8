//go:build unix

package mpsctp_test

import (
	"io"
	"net"
	"testing"

	"github.com/stretchr/testify/require"
)

const blockSize = 64 << 10

// pump moves blocks without looking at them.
func pump(t testing.TB, from, to net.Conn, blocks int) {
	sent, got := make([]byte, blockSize), make([]byte, blockSize)
	written := background(func() (err error) {
		for i := 0; i < blocks && err == nil; i++ {
			_, err = from.Write(sent)
		}
		return err
	})
	for range blocks {
		if _, err := io.ReadFull(to, got); err != nil {
			require.NoError(t, err)
		}
	}
	require.NoError(t, <-written)
}
