package netns

import (
	"runtime"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Forbid has a system call fail with EACCES whenever one of its arguments has a value,
// as a sandbox does. That lasts for the rest of an Isolated test's process.
func Forbid(t *testing.T, call, argument, value uint32) {
	if runtime.GOARCH != "amd64" && runtime.GOARCH != "arm64" {
		t.Skip("the filter is written for amd64 and arm64")
	}
	const (
		load, equal, answer = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, unix.BPF_JMP | unix.BPF_JEQ, unix.BPF_RET
		// The offsets in struct seccomp_data.
		callAt, argumentsAt, argumentSize = 0, 16, 8
	)
	filter := []unix.SockFilter{
		{Code: load, K: callAt},
		{Code: equal, K: call, Jf: 3},
		{Code: load, K: argumentsAt + argumentSize*argument},
		{Code: equal, K: value, Jf: 1},
		{Code: answer, K: unix.SECCOMP_RET_ERRNO | uint32(unix.EACCES)},
		{Code: answer, K: unix.SECCOMP_RET_ALLOW},
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	_, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, unix.SECCOMP_FILTER_FLAG_TSYNC, uintptr(unsafe.Pointer(&program)))
	if errno != 0 {
		t.Skipf("cannot filter system calls: %v", errno)
	}
}
