// Package tooltest builds the mpsctp tool and runs it as a user would, in
// processes that end with the test.
package tooltest

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

const (
	// Patience bounds what should take a moment, with room for a loaded machine.
	Patience = 2 * time.Minute
	// Secret is the one that every process gets.
	Secret = "ONLYFORTESTS234567ONLYFORTESTS"
	// AnyPort is for listening on loopback.
	AnyPort = "127.0.0.1:0"
)

// Tool is the path of a built tool.
type Tool string

// Build compiles the tool of the module at root into dir. If the machine cannot run
// that, $MPSCTP_EMULATOR names a program that can.
func Build(root, dir string) (Tool, error) {
	binary := filepath.Join(dir, "mpsctp")
	if runtime.GOOS == "windows" {
		binary += ".exe"
	}
	if out, err := exec.Command("go", "build", "-C", root, "-ldflags=-s -w", "-o", binary, "./cmd/mpsctp").CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the tool in %s: %w: %s", root, err, out)
	}
	if emulator := os.Getenv("MPSCTP_EMULATOR"); emulator != "" {
		script := binary + ".sh"
		return Tool(script), os.WriteFile(script, fmt.Appendf(nil, "#!/bin/sh\nexec %s '%s' \"$@\"\n", emulator, binary), 0o755)
	}
	return Tool(binary), nil
}

// Command prepares a run of the tool, with the tests' secret.
func (tool Tool) Command(t *testing.T, args ...string) *Process {
	p := &Process{t: t, Cmd: exec.Command(string(tool), args...), exited: make(chan struct{})}
	p.Cmd.Env = append(os.Environ(), "MPSCTP_SECRET="+Secret)
	p.Cmd.Stdout, p.Cmd.Stderr = &p.Stdout, &p.Stderr
	return p
}

// Recv prepares a receiver on a free port.
func (tool Tool) Recv(t *testing.T, dir string, flags ...string) *Process {
	return tool.Command(t, "recv", "--json", "--listen", AnyPort, "--dir", dir).With(flags...)
}

// Send prepares a sender.
func (tool Tool) Send(t *testing.T, address string, args ...string) *Process {
	return tool.Command(t, "send", address).With(args...)
}

// Serve prepares a server of a folder on a free port.
func (tool Tool) Serve(t *testing.T, dir string, flags ...string) *Process {
	return tool.Command(t, "serve", "--json", "--listen", AnyPort, "--dir", dir).With(flags...)
}

// Get prepares a client that fetches into dir.
func (tool Tool) Get(t *testing.T, address, dir string, args ...string) *Process {
	return tool.Command(t, "get", address, "--dir", dir).With(args...)
}

// PipeListener starts a pipe whose input stays open until the test closes it.
func (tool Tool) PipeListener(t *testing.T) (listener *Process, input *os.File, address string) {
	listener = tool.Command(t, "pipe", "--json", "--listen", AnyPort)
	input = listener.Typed()
	return listener, input, listener.Start().FirstOn(&listener.Stderr, "listening").Address
}

// ForwardServer prepares a server that reaches the allowed targets.
func (tool Tool) ForwardServer(t *testing.T, listen string, allowed ...string) *Process {
	return tool.Command(t, "forward", "--json", "--listen", listen, "--allow", strings.Join(allowed, ", "))
}

// ForwardClient prepares a client with a free local port for each target.
func (tool Tool) ForwardClient(t *testing.T, address string, targets ...string) *Process {
	client := tool.Command(t, "forward", "--json", address)
	for _, target := range targets {
		client.With("0:" + target)
	}
	return client
}
