package udp

import (
	"errors"
	"sync/atomic"
	"syscall"
)

// group is several sockets on one port, among which the system spreads what arrives by its
// addresses. Each has its own reader, and its own lock for sending.
type group struct {
	Socket  // the first
	members []Socket
	turn    atomic.Uint32
}

// Group returns a Socket for members that share an address. Its Serve calls handle from
// several goroutines at once, and ends them all when one ends.
func Group(members []Socket) Socket {
	if len(members) == 1 {
		return members[0]
	}
	return &group{Socket: members[0], members: members}
}

func (g *group) Serve(handle func([]Run)) error {
	ended := make(chan error)
	for _, member := range g.members {
		go func() { ended <- member.Serve(handle) }()
	}
	err := <-ended
	g.Close()
	for range len(g.members) - 1 {
		<-ended
	}
	return err
}

// Poll takes the members in turn, so that it costs the same however many there are.
func (g *group) Poll() { g.members[g.turn.Add(1)%uint32(len(g.members))].Poll() }

func (g *group) Send(runs []Run) (int, error) {
	if len(runs) == 0 {
		return 0, nil
	}
	to := runs[0].Remote
	return g.members[(int(to.Port())+int(to.Addr().As16()[15]))%len(g.members)].Send(runs)
}

func (g *group) Close() (err error) {
	for _, member := range g.members {
		err = errors.Join(err, member.Close())
	}
	return err
}

// SyscallConn returns that of the first member.
func (g *group) SyscallConn() (syscall.RawConn, error) { return g.Socket.(syscall.Conn).SyscallConn() }
