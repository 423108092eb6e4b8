//go:build !linux && !darwin && !windows

package udp

import (
	"net/netip"
	"syscall"
)

const controlSize = 0

// ErrPortTaken is how a bind fails if the address is in use.
const ErrPortTaken = syscall.EADDRINUSE

const errPortClosed = syscall.ECONNREFUSED

var (
	dropErrors = []syscall.Errno{syscall.EAGAIN, syscall.ENOBUFS, syscall.EMSGSIZE}
	echoErrors = []syscall.Errno{syscall.ECONNREFUSED}
)

func forbidFragments(uintptr, netip.Addr)        {}
func reportDestination(uintptr, netip.Addr)      {}
func buffersOf(uintptr) Buffers                  { return Buffers{} }
func appendSource(b []byte, _ netip.Addr) []byte { return b }
func readControl([]byte, *Run)                   {}
