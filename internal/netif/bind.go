package netif

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
)

// ErrCannotBind means that the system will not tie a socket to an interface.
var ErrCannotBind = errors.New("cannot bind to the interface")

// Binding says how a socket is tied to an interface. The zero value leaves it as it is.
type Binding struct {
	// On, unless zero, is the interface that the socket sends by.
	On Interface
	// Borrows binds a port that is lent. With On, the socket takes over what arrives
	// by that interface. Only Linux has it.
	Borrows bool
}

// Control is for net.Dialer and net.ListenConfig.
func (b Binding) Control(network, _ string, raw syscall.RawConn) error {
	return b.control(raw, socketKind{ipv4: strings.HasSuffix(network, "4")})
}

// ControlUnconnected is Control for a UDP socket that will not be connected.
func (b Binding) ControlUnconnected(network, _ string, raw syscall.RawConn) error {
	return b.control(raw, socketKind{ipv4: strings.HasSuffix(network, "4"), unconnected: true})
}

type socketKind struct{ ipv4, unconnected bool }

func (b Binding) control(raw syscall.RawConn, kind socketKind) (err error) {
	controlErr := raw.Control(func(fd uintptr) {
		if b.Borrows {
			sharePort(fd)
		}
		if b.On.Index != 0 {
			err = b.bind(fd, kind)
		}
	})
	if err != nil {
		return fmt.Errorf("%w %s: %w", ErrCannotBind, b.On.Name, err)
	}
	return controlErr
}

// Lend lets later sockets of this user borrow a bound socket's port.
func Lend(conn syscall.Conn) {
	if raw, err := conn.SyscallConn(); err == nil {
		_ = raw.Control(sharePort)
	}
}
