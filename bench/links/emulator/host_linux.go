package emulator

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	threadNamespace = "/proc/thread-self/ns/net"
	tunPath         = "/dev/net/tun"
)

// Available returns an error that says what this machine lacks, if anything.
func Available() error {
	if os.Geteuid() != 0 {
		return errors.New("network namespaces need root: run this with sudo")
	}
	if _, err := exec.LookPath("ip"); err != nil {
		return errors.New("the ip command is missing: install iproute2")
	}
	h, err := newHost()
	if err != nil {
		return err
	}
	defer h.close()
	device, err := h.openTUN("probe")
	if err != nil {
		return err
	}
	return device.Close()
}

func newHost() (*Host, error) {
	h := new(Host)
	err := awayFromHome(func() (err error) {
		if err := unix.Unshare(unix.CLONE_NEWNET); err != nil {
			return fmt.Errorf("cannot make a network namespace, which needs CAP_SYS_ADMIN: %w", err)
		}
		h.namespace, err = os.Open(threadNamespace)
		return err
	})
	if err != nil {
		return nil, err
	}
	return h, nil
}

// awayFromHome runs f on one thread, which f may move to another namespace.
func awayFromHome(f func() error) error {
	runtime.LockOSThread()
	home, err := os.Open(threadNamespace)
	if err != nil {
		runtime.UnlockOSThread()
		return err
	}
	defer home.Close()
	err = f()
	if stuck := enter(home); stuck != nil { // No other goroutine may get the thread.
		return errors.Join(err, stuck)
	}
	runtime.UnlockOSThread()
	return err
}

func enter(namespace *os.File) error {
	return os.NewSyscallError("setns", unix.Setns(int(namespace.Fd()), unix.CLONE_NEWNET))
}

func (h *Host) inside(f func() error) error {
	return awayFromHome(func() error {
		if err := enter(h.namespace); err != nil {
			return err
		}
		return f()
	})
}

// Start starts a command on the host. The command cannot outlive this process,
// and the terminal's interrupts do not reach it.
func (h *Host) Start(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL, Setpgid: true}
	return h.inside(cmd.Start)
}

func (h *Host) openTUN(name string) (device *os.File, err error) {
	request, err := unix.NewIfreq(name)
	if err != nil {
		return nil, err
	}
	request.SetUint16(unix.IFF_TUN | unix.IFF_NO_PI)
	err = h.inside(func() error {
		// Not os.OpenFile: the poller must not see the file before it has a device.
		fd, err := unix.Open(tunPath, unix.O_RDWR|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
		if err != nil {
			return fmt.Errorf("the links need %s: %w", tunPath, err)
		}
		if err := unix.IoctlIfreq(fd, unix.TUNSETIFF, request); err != nil {
			unix.Close(fd)
			return fmt.Errorf("cannot make a TUN device: %w", err)
		}
		device = os.NewFile(uintptr(fd), name)
		return nil
	})
	return device, err
}
