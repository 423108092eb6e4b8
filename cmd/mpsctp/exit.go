package main

import (
	"errors"
	"net"
	"strings"

	"github.com/mpsctp/go-mpsctp/internal/cli/redial"
	"github.com/mpsctp/go-mpsctp/mpsctp"
)

// exitCode is the process's status. docs/cli.md lists them for scripts.
type exitCode int

const (
	exitOK          exitCode = 0
	exitFailed      exitCode = 1
	exitUsage       exitCode = 2
	exitNetwork     exitCode = 3
	exitSecret      exitCode = 4
	exitInterrupted exitCode = 130
)

// errReported is a failure whose causes have been printed as they came.
var errReported = errors.New("not everything has succeeded")

var flagNames = strings.NewReplacer(
	"invalid Config.LocalAddrs", "--local", "invalid Config.Overflow", "--overflow", "invalid Config.Backup", "--backup",
	"invalid Config.RateCaps", "--cap", "invalid Config.Quotas", "--quota",
)

// explain leaves out the library's "read mpsctp 192.0.2.1:1->192.0.2.2:2", which
// is for programmers.
func explain(err error) string {
	text := err.Error()
	for _, op := range operationsIn(err) {
		text = strings.Replace(text, op.Error(), op.Err.Error(), 1)
	}
	return flagNames.Replace(text)
}

func operationsIn(err error) (found []*net.OpError) {
	if several, ok := err.(interface{ Unwrap() []error }); ok {
		for _, each := range several.Unwrap() {
			found = append(found, operationsIn(each)...)
		}
	} else if op, ok := errors.AsType[*net.OpError](err); ok && op.Net == "mpsctp" {
		found = append(found, op)
	}
	return found
}

// usageError is a mistake on the command line.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func exitCodeOf(err error) exitCode {
	switch {
	case errors.As(err, new(usageError)):
		return exitUsage
	case errors.Is(err, mpsctp.ErrAuthentication):
		return exitSecret
	case redial.IsLoss(err):
		return exitNetwork
	}
	return exitFailed
}
