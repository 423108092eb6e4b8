//go:build !linux && !darwin && !windows

package udp

import (
	"net/netip"
	"syscall"
)

// On other systems a socket is bound to its address alone, and routing decides.

const controlSize = 0

const errPortClosed = syscall.ECONNREFUSED

var (
	dropErrors = []syscall.Errno{syscall.EAGAIN, syscall.ENOBUFS, syscall.EMSGSIZE}
	echoErrors = []syscall.Errno{syscall.ECONNREFUSED}
)

func forbidFragments(uintptr, netip.Addr)                  {}
func reportDestination(uintptr, netip.Addr)                {}
func bindToInterface(uintptr, netip.Addr, Interface) error { return nil }
func buffersOf(uintptr) Buffers                            { return Buffers{} }
func appendSource(b []byte, _ netip.Addr) []byte           { return b }
func readControl([]byte, *Run)                             {}
