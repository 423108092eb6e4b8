package interop

import (
	"bufio"
	"bytes"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/mpsctp/go-mpsctp/internal/testing/netns"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

const (
	usrsctpDir = "/usr/lib/usrsctp" // of Debian's libusrsctp-examples
	// The UDP ports are free, since each test has a network to itself.
	ourAddr, ourPort     = "127.0.0.1:" + ourPort, "9001"
	theirAddr, theirPort = "127.0.0.1:" + theirPort, "9002"
)

// isolated is netns.Isolated, since usrsctp binds every address.
func isolated(t *testing.T) bool {
	if _, err := os.Stat(usrsctpDir); err != nil {
		t.Skip("libusrsctp-examples is not installed")
	}
	return netns.Isolated(t)
}

// program is one of usrsctp's examples, running.
type program struct {
	stdin io.WriteCloser
	// output is a file, since a full pipe would stop the program's SCTP stack.
	output string
}

func run(t *testing.T, name string, args ...string) program {
	output, err := os.Create(filepath.Join(t.TempDir(), "output"))
	require.NoError(t, err)
	defer output.Close()
	cmd := exec.CommandContext(t.Context(), "stdbuf", append([]string{"-oL", filepath.Join(usrsctpDir, name)}, args...)...)
	cmd.Stdout = output
	stdin, err := cmd.StdinPipe()
	require.NoError(t, err)
	require.NoError(t, cmd.Start())
	return program{stdin, output.Name()}
}

// await waits for the program to print a line that matches.
func (p program) await(t *testing.T, pattern string) {
	t.Helper()
	line := regexp.MustCompile("(?m)" + pattern)
	require.Eventually(t, func() bool {
		printed, _ := os.ReadFile(p.output)
		return line.Match(printed)
	}, patience, 20*time.Millisecond, "a line like %q", pattern)
}

// dialUsrsctp tries again while the program has its UDP port and does not listen yet.
func dialUsrsctp(t *testing.T, port uint16) (conn *mpsctp.Conn) {
	require.Eventually(t, func() bool {
		conn, _ = mpsctp.Dial(t.Context(), theirAddr, &mpsctp.Config{SCTPPort: port, LocalAddrs: []string{ourAddr}})
		return conn != nil
	}, patience, 20*time.Millisecond)
	return conn
}

func acceptUsrsctp(t *testing.T, name string, args ...string) (*mpsctp.Conn, program) {
	l, err := mpsctp.Listen(ourAddr, nil)
	require.NoError(t, err)
	p := run(t, name, args...)
	conn, err := l.AcceptConn(timely(t))
	require.NoError(t, err)
	require.NoError(t, conn.SetDeadline(time.Now().Add(patience)))
	return conn, p
}

func TestUsrsctpEchoServer(t *testing.T) {
	if !isolated(t) {
		return
	}
	const echoPort = 7
	run(t, "echo_server", theirPort, ourPort)
	conn := dialUsrsctp(t, echoPort)
	for _, s := range []series{
		{200, 5, mpsctp.MessageOptions{PPID: 1}},
		{5, 9001, mpsctp.MessageOptions{PPID: 2}},
		{10, 3000, mpsctp.MessageOptions{PPID: 3, Unordered: true, Lifetime: patience}},
	} {
		st, err := conn.OpenStream()
		require.NoError(t, err)
		require.NoError(t, s.write(st))
		numbers, err := s.read(st, s.count)
		require.NoError(t, err)
		if s.options.Unordered {
			slices.Sort(numbers)
		}
		require.Equal(t, s.all(), numbers)
		require.NoError(t, st.Close())
	}
	require.NoError(t, conn.Shutdown(timely(t)))
	require.Zero(t, conn.Stats().Dropped.Malformed)
}

func TestUsrsctpClient(t *testing.T) {
	if !isolated(t) {
		return
	}
	conn, client := acceptUsrsctp(t, "client", "127.0.0.1", "7", "0", theirPort, ourPort)
	_, err := io.WriteString(client.stdin, "question\n")
	require.NoError(t, err)
	lines := bufio.NewReader(conn)
	line, err := lines.ReadString('\n')
	require.NoError(t, err)
	require.Equal(t, "question\n", line)

	_, err = io.WriteString(conn, "answer\n")
	require.NoError(t, err)
	client.await(t, "answer")
	require.NoError(t, client.stdin.Close())
	_, err = lines.ReadByte()
	require.Equal(t, io.EOF, err)
	require.NoError(t, conn.Close())
}

func TestUsrsctpTsctpSends(t *testing.T) {
	if !isolated(t) {
		return
	}
	conn, _ := acceptUsrsctp(t, "tsctp", "-E", theirPort, "-U", ourPort, "-n", "100", "-l", "20000", "-u", "127.0.0.1")
	buf := make([]byte, 1<<16)
	for range 100 {
		info, err := conn.ReadMessage(buf)
		require.NoError(t, err)
		require.Equal(t, 20_000, info.Size)
		require.True(t, info.Unordered)
		require.Equal(t, info.Size, bytes.Count(buf, []byte("b")))
	}
	_, err := conn.ReadMessage(buf)
	require.Equal(t, io.EOF, err)
	require.NoError(t, conn.Close())
}

func TestUsrsctpTsctpReceives(t *testing.T) {
	if !isolated(t) {
		return
	}
	tsctp := run(t, "tsctp", "-E", theirPort, "-U", ourPort, "-p", "5001", "-l", "20000")
	conn := dialUsrsctp(t, 5001)
	require.NoError(t, series{count: 100, size: 20_000}.write(conn))
	require.NoError(t, conn.Close())
	// Its summary begins with the size of a message, and their number.
	tsctp.await(t, `^20000, 100, .*\b2000000,`)
}
