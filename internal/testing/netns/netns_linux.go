package netns

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"
)

const isolatedEnv = "MPSCTP_TEST_ISOLATED"

// Isolated reports whether a top-level test is in a network namespace of its
// own. If it is not, it has been run again in one, and should return. env adds
// to the environment there.
func Isolated(t *testing.T, env ...string) bool {
	if os.Getenv(isolatedEnv) != "" {
		raiseLoopback(t)
		return true
	}
	t.Parallel()
	var out bytes.Buffer
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$", "-test.v", "-test.timeout=2m")
	cmd.Env, cmd.Stdout, cmd.Stderr = slices.Concat(os.Environ(), env, []string{isolatedEnv + "=1"}), &out, &out
	// The end of a PID namespace's first process is that of all the others.
	cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWNET | syscall.CLONE_NEWPID}
	if err := cmd.Start(); err != nil {
		t.Skipf("a network namespace needs root: %v", err)
	}
	require.NoError(t, cmd.Wait(), "%s", &out)
	if strings.Contains(out.String(), "--- SKIP: "+t.Name()+" ") {
		t.Skip(&out)
	}
	t.Log(&out)
	return false
}

func raiseLoopback(t *testing.T) {
	fd, err := unix.Socket(unix.AF_INET, unix.SOCK_DGRAM, 0)
	require.NoError(t, err)
	defer unix.Close(fd)
	request, err := unix.NewIfreq("lo")
	require.NoError(t, err)
	request.SetUint16(unix.IFF_UP)
	require.NoError(t, unix.IoctlIfreq(fd, unix.SIOCSIFFLAGS, request))
}

// Neighbour is a second namespace. Sockets that are opened there stay there.
type Neighbour struct {
	// ID names it to the "netns" argument of ip-link(8).
	ID    int
	calls chan func()
}

// NewNeighbour makes one, for a test that is Isolated.
func NewNeighbour(t *testing.T) *Neighbour {
	n := &Neighbour{calls: make(chan func())}
	go func() {
		runtime.LockOSThread() // and never unlocked, so the thread ends here
		for call := range n.calls {
			call()
		}
	}()
	t.Cleanup(func() { close(n.calls) })
	n.Do(t, func() error {
		n.ID = unix.Gettid()
		return unix.Unshare(unix.CLONE_NEWNET)
	})
	n.Do(t, func() error { return IP("link set lo up") })
	return n
}

// Do runs f in the namespace.
func (n *Neighbour) Do(t *testing.T, f func() error) {
	t.Helper()
	result := make(chan error)
	n.calls <- func() { result <- f() }
	require.NoError(t, <-result)
}

// IP runs lines of arguments through ip(8), in the caller's namespace.
func IP(lines ...string) error {
	cmd := exec.Command("ip", "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n"))
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{NoSetGroups: true}} // root, even after DropPrivileges
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("ip %q: %w: %s", lines, err, out)
	}
	return nil
}

// IPFor is IP for lines in which # stands for a number, such as a link's.
func IPFor(number int, lines ...string) error {
	return IP(strings.ReplaceAll(strings.Join(lines, "\n"), "#", fmt.Sprint(number)))
}

// Sysctl changes a setting under /proc/sys/net, in the caller's namespace.
func Sysctl(name, value string) error { return os.WriteFile("/proc/sys/net/"+name, []byte(value), 0) }

// DropPrivileges takes every capability from an Isolated test, until it ends.
func DropPrivileges(t *testing.T) {
	const nobody = 65534
	if err := syscall.Seteuid(nobody); err != nil {
		t.Skipf("cannot become another user: %v", err)
	}
	t.Cleanup(func() { require.NoError(t, syscall.Seteuid(0)) })
}
