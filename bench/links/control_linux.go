package main

import (
	"cmp"
	"fmt"
	"syscall"
)

// control chooses a socket's congestion controller.
func (k kernel) control(_, _ string, socket syscall.RawConn) error {
	var refused error
	err := socket.Control(func(fd uintptr) {
		refused = syscall.SetsockoptString(int(fd), syscall.IPPROTO_TCP, syscall.TCP_CONGESTION, k.cc)
	})
	if err = cmp.Or(err, refused); err != nil {
		return fmt.Errorf("the kernel does not offer %s (try 'modprobe tcp_%[1]s'): %w", k.cc, err)
	}
	return nil
}
