//go:build unix

package main_test

import (
	"io"
	"net"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
)

// tcpOnly returns an address that passes TCP on to another, and has no UDP.
func tcpOnly(t *testing.T, to string) string {
	return tooltest.Target(t, func(front *net.TCPConn) {
		if back, err := net.Dial("tcp", to); err == nil {
			go func() {
				_, _ = io.Copy(back, front)
				back.Close()
			}()
			_, _ = io.Copy(front, back)
		}
	})
}

func TestSendFallsBackToTCPUnlessToldNotTo(t *testing.T) {
	t.Parallel()
	content, to := tooltest.Noise(1, 1<<20), t.TempDir()
	file := tooltest.WriteFile(t, t.TempDir(), "file", content)
	address := tcpOnly(t, tool.Recv(t, to).Start().Address())
	assert.Equal(t, 3, tool.Send(t, address, file, "--no-tcp", "--timeout", "1s").Start().Wait())
	tool.Send(t, address, file).Start().Succeeds()
	tooltest.RequireContent(t, content, to+"/file")
}

func TestAListenerGoesOnWithoutItsTCPPort(t *testing.T) {
	t.Parallel()
	taken := tooltest.Target(t, tooltest.Echo)
	receiver := tool.Command(t, "recv", "--listen", taken, "--dir", t.TempDir()).Start()
	receiver.Says("UDP alone").Advice()
	tool.Send(t, taken, tooltest.WriteFile(t, t.TempDir(), "file", nil)).Start().Succeeds()
}
