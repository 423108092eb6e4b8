package udp

import (
	"errors"
	"sync"
	"sync/atomic"
	"syscall"
)

// group is several sockets on one port, among which the system spreads what arrives by its
// addresses. Each has its own reader, and its own lock for sending.
type group struct {
	Socket  // the first
	members []Socket
	// busy marks the members that have received since they were last polled, and latest
	// is the index of the last to receive.
	busy   []atomic.Bool
	latest atomic.Int64
}

// Group returns a Socket for members that share an address. Its Serve calls handle from
// several goroutines at once, and ends them all when one ends.
func Group(members []Socket) Socket {
	if len(members) == 1 {
		return members[0]
	}
	return &group{Socket: members[0], members: members, busy: make([]atomic.Bool, len(members))}
}

func (g *group) Serve(handle func([]Run)) error {
	var readers sync.WaitGroup
	defer readers.Wait()
	defer g.Close()
	ended := make(chan error, len(g.members))
	for i, member := range g.members {
		readers.Go(func() {
			ended <- member.Serve(func(runs []Run) {
				g.busy[i].Store(true)
				g.latest.Store(int64(i))
				handle(runs)
			})
		})
	}
	return <-ended
}

// Poll spends no system call on the idle members.
func (g *group) Poll() {
	latest := int(g.latest.Load())
	for i, member := range g.members {
		if i == latest || g.busy[i].CompareAndSwap(true, false) {
			member.Poll()
		}
	}
}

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
