//go:build unix

package main_test

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/sim/netsim"
	"github.com/mpsctp/go-mpsctp/internal/testing/tooltest"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

func TestPipeAnswersAfterAHalfClose(t *testing.T) {
	t.Parallel()
	question, answer := tooltest.Noise(1, 1<<20), tooltest.Noise(2, 1<<20)
	listener, input, address := tool.PipeListener(t)
	dialer := tool.Command(t, "pipe", tooltest.Relay(t, address, netsim.Shape{Delay: time.Millisecond, Loss: 0.01}).Addr().String())
	dialer.Cmd.Stdin = bytes.NewReader(question)
	dialer.Start()
	tooltest.Await(t, "the question", func() bool { return listener.Stdout.String() == string(question) })
	_, err := input.Write(answer)
	require.NoError(t, err)
	input.Close()
	listener.Succeeds()
	assert.True(t, dialer.Succeeds().Stdout.String() == string(answer))
}

func TestPipeFailsWhenThePeerIsInterrupted(t *testing.T) {
	t.Parallel()
	listener, _, address := tool.PipeListener(t)
	dialer := tool.Command(t, "pipe", address)
	dialer.Cmd.Stdin = strings.NewReader("hello")
	dialer.Start()
	tooltest.Await(t, "the data", func() bool { return listener.Stdout.String() == "hello" })
	dialer.Interrupt().Fails(130, "interrupted")
	assert.Equal(t, 3, listener.Wait(), "although it was only waiting for its own input")
}

func TestPipeSpeaksStandardSCTP(t *testing.T) {
	t.Parallel()
	l, err := mpsctp.Listen(tooltest.AnyPort, &mpsctp.Config{Standard: true, SCTPPort: 7})
	require.NoError(t, err)
	defer l.Close()
	dialer := tool.Command(t, "pipe", "--plain", "--sctp-port", "7", l.Addr().String())
	dialer.Cmd.Stdin = strings.NewReader("echo")
	dialer.Start()
	conn, err := l.Accept()
	require.NoError(t, err)
	_, err = io.Copy(conn, conn)
	require.NoError(t, err)
	require.NoError(t, conn.Close())
	assert.Equal(t, "echo", dialer.Succeeds().Stdout.String())
}

func TestPipeCarriesDataThatStartsLikeAGreeting(t *testing.T) {
	t.Parallel()
	const greeting = "mpsctp transfer 1\n"
	listener, input, address := tool.PipeListener(t)
	_, err := input.WriteString(greeting)
	require.NoError(t, err)
	dialer := tool.Command(t, "pipe", address)
	dialer.Cmd.Stdin = strings.NewReader("hello")
	dialer.Start()
	tooltest.Await(t, "the data", func() bool { return listener.Stdout.String() == "hello" })
	_, err = input.WriteString("more")
	require.NoError(t, err)
	input.Close()
	assert.Equal(t, greeting+"more", dialer.Succeeds().Stdout.String())
}
