package tooltest

import (
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Process is one run of the tool.
type Process struct {
	t              *testing.T
	Cmd            *exec.Cmd
	Stdout, Stderr Output
	exited         chan struct{}
}

// With adds arguments.
func (p *Process) With(args ...string) *Process {
	p.Cmd.Args = append(p.Cmd.Args, args...)
	return p
}

// WithoutSecret takes the secret out of the environment.
func (p *Process) WithoutSecret() *Process {
	p.Cmd.Env = append(p.Cmd.Env, "MPSCTP_SECRET=")
	return p
}

// After has a shell run a command first, and then become the tool.
func (p *Process) After(command string, wrapper ...string) *Process {
	args := append(wrapper, "sh", "-c", command+` && exec "$0" "$@"`)
	shell := exec.Command(args[0], append(args[1:], p.Cmd.Args...)...)
	p.Cmd.Path, p.Cmd.Args = shell.Path, shell.Args
	return p
}

// Typed gives a process an input that stays open until the test closes it.
func (p *Process) Typed() *os.File {
	r, w, err := os.Pipe()
	require.NoError(p.t, err)
	p.t.Cleanup(func() { r.Close(); w.Close() })
	p.Cmd.Stdin = r
	return w
}

// Start has the process killed when the test ends, and its output logged if that has failed.
func (p *Process) Start() *Process {
	p.t.Helper()
	require.NoError(p.t, p.Cmd.Start())
	go func() {
		defer close(p.exited)
		_ = p.Cmd.Wait()
	}()
	p.t.Cleanup(func() {
		if p.Kill(); p.t.Failed() {
			p.t.Logf("%q\nstdout: %.2000s\nstderr: %.2000s", p.Cmd.Args, &p.Stdout, &p.Stderr)
		}
	})
	return p
}

// Kill returns once the process has ended.
func (p *Process) Kill() {
	_ = p.Cmd.Process.Signal(syscall.SIGKILL)
	<-p.exited
}

// Interrupt is Ctrl-C. Windows cannot send it.
func (p *Process) Interrupt() *Process { return p.Signal(syscall.SIGINT) }

// Signal sends a signal.
func (p *Process) Signal(signal os.Signal) *Process {
	require.NoError(p.t, p.Cmd.Process.Signal(signal))
	return p
}

// Running reports whether the process has yet to exit.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Wait returns the exit code.
func (p *Process) Wait() (code int) {
	p.t.Helper()
	Await(p.t, "the exit", func() bool { return !p.Running() })
	return p.Cmd.ProcessState.ExitCode()
}

// Succeeds waits for exit code 0.
func (p *Process) Succeeds() *Process {
	p.t.Helper()
	require.Zero(p.t, p.Wait())
	return p
}

// Fails checks the exit code, and that one line has named the cause.
func (p *Process) Fails(code int, cause string) {
	p.t.Helper()
	require.Equal(p.t, code, p.Wait())
	var errors []string
	for line := range strings.Lines(p.Stderr.String()) {
		if !strings.HasPrefix(line, "Sending") && !strings.HasPrefix(line, "Receiving") && !strings.HasPrefix(line, "  ") { // progress, on a slow machine
			errors = append(errors, line)
		}
	}
	require.Len(p.t, errors, 1)
	require.Contains(p.t, errors[0], cause)
}

// First waits for a JSON line on standard output.
func (p *Process) First(name string) Event { return p.FirstOn(&p.Stdout, name) }

// FirstOn waits for a JSON line on either output.
func (p *Process) FirstOn(o *Output, name string) Event {
	p.t.Helper()
	Await(p.t, name, func() bool { return !p.Running() || len(o.Events(p.t, name)) > 0 })
	events := o.Events(p.t, name)
	require.NotEmpty(p.t, events, name)
	return events[0]
}

// Says waits for some text on standard error.
func (p *Process) Says(text string) *Process {
	p.t.Helper()
	Await(p.t, text, func() bool { return !p.Running() || strings.Contains(p.Stderr.String(), text) })
	require.Contains(p.t, p.Stderr.String(), text)
	return p
}

// Address waits for a listener to say where it is.
func (p *Process) Address() string { return p.First("listening").Address }

// Entrances waits for a forward client to connect, and returns the local address
// for each target.
func (p *Process) Entrances() (addresses []string) {
	p.t.Helper()
	p.First("connected")
	for _, e := range p.Stdout.Events(p.t, "forwarding") {
		addresses = append(addresses, e.Local)
	}
	return addresses
}

// Advice waits for the command that a listener prints for people.
func (p *Process) Advice() (words []string) {
	p.t.Helper()
	Await(p.t, "the advice", func() bool { return strings.Count(p.Stdout.String(), "\n") >= 2 })
	return strings.Fields(strings.Split(p.Stdout.String(), "\n")[1])
}

// Await fails the test unless done comes true within [Patience].
func Await(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !done(); time.Sleep(5 * time.Millisecond) {
		require.True(t, time.Now().Before(deadline), "still waiting for %s", what)
	}
}
