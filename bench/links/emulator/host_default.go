//go:build !linux

package emulator

import (
	"errors"
	"os"
	"os/exec"
)

var errNotLinux = errors.New("emulated links need Linux, with root and iproute2")

// Available returns an error that says what this machine lacks.
func Available() error { return errNotLinux }

func newHost() (*Host, error) { return nil, errNotLinux }

// Start would start a command on the host.
func (*Host) Start(*exec.Cmd) error { return errNotLinux }

func (*Host) openTUN(string) (*os.File, error) { return nil, errNotLinux }
