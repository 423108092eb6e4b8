//go:build unix

package main_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const (
	// patience bounds what should take a moment, with room for a loaded machine.
	patience = 2 * time.Minute
	secret   = "ONLYFORTESTS234567ONLYFORTESTS"
	anyPort  = "127.0.0.1:0"
	// longVariable turns on the tests that need gigabytes, or a minute.
	longVariable = "MPSCTP_LONG_TESTS"
)

// binary is the tool, built once for all tests.
var binary string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "mpsctp")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "mpsctp")
	if out, err := exec.Command("go", "build", "-ldflags=-s -w", "-o", binary, ".").CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v: %s", err, out))
	}
	if err := os.Chmod(dir, 0o755); err != nil { // one test runs it as another user
		panic(err)
	}
	m.Run()
}

func long(t *testing.T) {
	if os.Getenv(longVariable) == "" {
		t.Skip("set " + longVariable + "=1 to run this")
	}
}

// output is what a process has printed so far.
type output struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// event is a line of --json, with the members that tests look at.
type event struct {
	Event, Address, Local, Path, Status, SHA256, Direction, Message string

	Stored, Present, Failed int
	Bytes                   int64
	Seconds                 float64
	Moved                   int64   `json:"moved_bytes"`
	Rate                    float64 `json:"rate_bps"`
	Paths                   []struct {
		Remote string
		Rate   float64 `json:"rate_bps"`
		RTT    float64 `json:"rtt_ms"`
	}
}

func (o *output) events(t *testing.T, name string) (events []event) {
	t.Helper()
	for line := range strings.Lines(o.String()) {
		var e event
		if strings.HasSuffix(line, "\n") {
			require.NoError(t, json.Unmarshal([]byte(line), &e), line)
		}
		if e.Event == name {
			events = append(events, e)
		}
	}
	return events
}

type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr output
	exited         chan struct{}
}

// tool prepares a run of the tool, with the tests' secret.
func tool(t *testing.T, args ...string) *process {
	p := &process{t: t, cmd: exec.Command(binary, args...), exited: make(chan struct{})}
	p.cmd.Env = append(os.Environ(), "MPSCTP_SECRET="+secret)
	p.cmd.Stdout, p.cmd.Stderr = &p.stdout, &p.stderr
	return p
}

func (p *process) withoutSecret() *process {
	p.cmd.Env = append(p.cmd.Env, "MPSCTP_SECRET=")
	return p
}

// after has a shell run a command first, and then become the tool.
func (p *process) after(command string, wrapper ...string) *process {
	args := append(wrapper, "sh", "-c", command+` && exec "$0" "$@"`)
	shell := exec.Command(args[0], append(args[1:], p.cmd.Args...)...)
	p.cmd.Path, p.cmd.Args = shell.Path, shell.Args
	return p
}

func (p *process) start() *process {
	p.t.Helper()
	require.NoError(p.t, p.cmd.Start())
	go func() {
		defer close(p.exited)
		_ = p.cmd.Wait()
	}()
	p.t.Cleanup(func() {
		if p.kill(); p.t.Failed() {
			p.t.Logf("%q\nstdout: %.2000s\nstderr: %.2000s", p.cmd.Args, &p.stdout, &p.stderr)
		}
	})
	return p
}

func (p *process) kill() {
	_ = p.cmd.Process.Signal(syscall.SIGKILL)
	<-p.exited
}

func (p *process) interrupt() *process {
	require.NoError(p.t, p.cmd.Process.Signal(syscall.SIGINT))
	return p
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

func (p *process) wait() (code int) {
	p.t.Helper()
	await(p.t, "the exit", func() bool { return !p.running() })
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) succeeds() *process {
	p.t.Helper()
	require.Zero(p.t, p.wait())
	return p
}

// fails checks the exit code, and that one line has named the cause.
func (p *process) fails(code int, cause string) {
	p.t.Helper()
	require.Equal(p.t, code, p.wait())
	var errors []string
	for line := range strings.Lines(p.stderr.String()) {
		if !strings.HasPrefix(line, "Sending") && !strings.HasPrefix(line, "  ") { // progress, on a slow machine
			errors = append(errors, line)
		}
	}
	require.Len(p.t, errors, 1)
	require.Contains(p.t, errors[0], cause)
}

// first waits for a JSON line on standard output.
func (p *process) first(name string) event { return p.firstOn(&p.stdout, name) }

func (p *process) firstOn(o *output, name string) event {
	p.t.Helper()
	await(p.t, name, func() bool { return !p.running() || len(o.events(p.t, name)) > 0 })
	events := o.events(p.t, name)
	require.NotEmpty(p.t, events, name)
	return events[0]
}

func (p *process) address() string { return p.first("listening").Address }

// advice waits for the command that a listener prints for people.
func (p *process) advice() (words []string) {
	p.t.Helper()
	await(p.t, "the advice", func() bool { return strings.Count(p.stdout.String(), "\n") >= 2 })
	return strings.Fields(strings.Split(p.stdout.String(), "\n")[1])
}

func await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "still waiting for %s", what)
	}
}

func recv(t *testing.T, dir string, flags ...string) *process {
	return tool(t, append([]string{"recv", "--json", "--listen", anyPort, "--dir", dir}, flags...)...)
}

func send(t *testing.T, address string, args ...string) *process {
	return tool(t, append([]string{"send", address}, args...)...)
}

func noise(seed byte, size int) []byte {
	b := make([]byte, size)
	_, _ = io.ReadFull(rand.NewChaCha8([32]byte{seed}), b)
	return b
}

func writeFile(t *testing.T, dir, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o755))
	require.NoError(t, os.WriteFile(path, content, 0o644))
	return path
}

func requireContent(t *testing.T, want []byte, path string) {
	t.Helper()
	got, err := os.ReadFile(path)
	require.NoError(t, err)
	require.True(t, bytes.Equal(want, got), "%s differs: %d bytes, want %d", path, len(got), len(want))
}

func namesIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, e := range entries {
		names = append(names, e.Name())
	}
	return names
}
