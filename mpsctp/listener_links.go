package mpsctp

import (
	"net"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/tcp"
	"github.com/mpsctp/go-mpsctp/internal/udp"
)

// linkSockets lets a listener with several uplinks answer by the one that it was
// reached on, where routing would send all by the first. Each uplink gets a socket of
// its own on the listener's address, which takes over what arrives there.
type linkSockets struct {
	all          atomic.Pointer[[]*linkSocket]
	known        atomic.Pointer[netif.Links]
	stopWatching func()

	changing sync.Mutex
	closed   bool
}

type linkSocket struct {
	udp.Socket
	on netif.Interface
	// tcp is nil without Config.TCP.
	tcp net.Listener
}

func (ls *linkSockets) list() []*linkSocket {
	if all := ls.all.Load(); all != nil {
		return *all
	}
	return nil
}

func (s *linkSocket) close() {
	s.Close()
	if s.tcp != nil {
		s.tcp.Close()
	}
}

func (l *Listener) followLinks() {
	outward := slices.ContainsFunc(l.sockets, func(s udp.Socket) bool { return !s.Addr().Addr().IsLoopback() })
	if outward && runtime.GOOS == "linux" && l.settings.ListenPacket == nil {
		l.links.stopWatching = netif.Watch(l.updateLinks)
		l.updateLinks(l.settings.survey().links)
	}
}

func (l *Listener) updateLinks(links netif.Links) {
	l.links.changing.Lock()
	defer l.links.changing.Unlock()
	if l.links.closed {
		return
	}
	l.links.known.Store(&links)
	var after []*linkSocket
	before := l.links.list()
	for index, main := range l.sockets {
		addr := main.Addr()
		uplinks := links.Uplinks(addr.Addr())
		for _, link := range uplinks {
			if len(uplinks) < 2 || !addr.Addr().IsUnspecified() && !link.Has(addr.Addr()) {
				continue
			}
			if i := slices.IndexFunc(before, func(s *linkSocket) bool { return s.Addr() == addr && s.on == link.Interface }); i >= 0 {
				after = append(after, before[i])
			} else if s := l.openLinkSocket(index, link.Interface); s != nil {
				after = append(after, s)
			}
		}
	}
	l.links.all.Store(&after)
	for _, s := range before {
		if !slices.Contains(after, s) {
			s.close()
		}
	}
}

// openLinkSocket returns nil if the system does not allow it. Routing then decides.
func (l *Listener) openLinkSocket(main int, on netif.Interface) *linkSocket {
	addr, binding := l.sockets[main].Addr(), netif.Binding{On: on, Borrows: true}
	netif.Lend(l.sockets[main].(syscall.Conn))
	socket, err := l.settings.openSocket(addr, binding)
	if err != nil {
		return nil
	}
	s := &linkSocket{Socket: l.settings.groupWith(socket, binding), on: on}
	if l.tcp != nil {
		netif.Lend(l.streams[main].(syscall.Conn))
		if s.tcp, err = tcp.Listen(addr, binding); err == nil {
			l.tcp.Serve(s.tcp)
		}
	}
	l.readers.Go(func() {
		_ = s.Serve(func(runs []udp.Run) {
			for i := range runs {
				// What this machine sends to the link's address seems to come by the link.
				if l.links.known.Load().With(runs[i].Remote.Addr()) == nil {
					runs[i].Link = uint32(on.Index)
				}
			}
			l.dispatch(runs)
		})
		s.Close() // which leaves its packets to the main socket
	})
	return s
}

func (ls *linkSockets) close() {
	if ls.stopWatching != nil {
		ls.stopWatching()
	}
	ls.changing.Lock()
	defer ls.changing.Unlock()
	ls.closed = true
	for _, s := range ls.list() {
		s.close()
	}
}
