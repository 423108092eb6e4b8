package forward

import (
	"net"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

func TestAWildcardRepliesFromTheAddressThatWasSentTo(t *testing.T) {
	for _, network := range []string{"udp4", "udp"} {
		port, err := listenUDP(network, ":0")
		require.NoError(t, err)
		defer port.Close()
		go func() {
			for buffer := make([]byte, 10); ; {
				n, from, err := port.receive(buffer)
				if err != nil {
					return
				}
				port.reply(buffer[:n], from)
			}
		}()
		_, number, _ := net.SplitHostPort(port.LocalAddr().String())
		tooltest.RequireUDPEcho(t, tooltest.DialUDP(t, "127.0.0.2:"+number), []byte("hello"))
	}
}
