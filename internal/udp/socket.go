// Package udp is the sockets beneath an association: batches, and segmentation
// offload.
package udp

import (
	"context"
	"errors"
	"iter"
	"net"
	"net/netip"
	"strconv"
	"syscall"

	"github.com/mpsctp/go-mpsctp/internal/netif"
	"github.com/mpsctp/go-mpsctp/internal/wire"
)

// MaxBatch is the most runs that one Send takes.
const MaxBatch = 16

// sendTries is how often a write is made that fails with an error from ICMP. The
// system returns that once, from whichever call comes next.
const sendTries = 8

// ErrOffload means that the system has refused a run as a whole, and taken its
// datagrams one by one. Nothing was lost.
var ErrOffload = errors.New("segmentation offload does not work")

// Run is datagrams between the same two addresses, back to back.
type Run struct {
	Local, Remote netip.AddrPort
	// TCP is set for packets that a TCP connection carries in place of UDP.
	TCP bool
	// Link is for the receiver to note which of its sockets an incoming run came by.
	Link uint32
	Data []byte
	// SegmentSize is the size of each datagram. The last may be shorter.
	SegmentSize int
	// Offload lets an outgoing run be handed to the system as one.
	Offload bool
	// ECN is the field in each datagram's IP header. Only the sockets that Open
	// returns on Linux write and read it.
	ECN wire.ECN
	// Failed, if set, is told of an outgoing run's error that comes after Send has
	// returned. Another goroutine calls it.
	Failed func(*Run, error)
	// Drained, if set, is called in the same way when TCP has sent nearly all that it
	// was given.
	Drained func(*Run)

	// buffer holds the Data of an incoming run, if it may be taken.
	buffer *largeBuffer
}

// Datagrams yields the run's datagrams.
func (r *Run) Datagrams() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for rest := r.Data; len(rest) > 0; {
			n := min(len(rest), r.SegmentSize)
			if !yield(rest[:n:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// Socket sends and receives datagrams. It is safe for concurrent use.
type Socket interface {
	Addr() netip.AddrPort
	// Serve passes what arrives to handle, until the socket is closed or breaks.
	// After an error that passes, it reads again.
	// The runs are valid during the call, unless they are kept.
	Serve(handle func([]Run)) error
	// Poll does a round of Serve's work, if there is any and nobody else is at it.
	// Go's scheduler is slow to wake Serve while other goroutines are runnable,
	// and those can make up for it.
	Poll()
	// Send never blocks. It returns how many runs it is done with. If that is not
	// all, the error is that of the next one. A datagram that is too large, or finds
	// a queue full, is dropped without an error, as it would be further along.
	Send([]Run) (int, error)
	// WatchRefusals passes on what the system says of closed ports, if anything,
	// while Serve runs and until stop is called.
	WatchRefusals(report func(Refusal)) (stop func())
	Buffers() Buffers
	Close() error
}

// Buffers are the sizes of a socket's buffers, or zero where unknown.
type Buffers struct{ Receive, Send int }

// Options say how a socket is opened.
type Options struct {
	Binding netif.Binding
	// Buffer is the size to ask for, in each direction.
	Buffer    int
	NoOffload bool
}

// Open binds a socket. On a wildcard address, runs have their true Local.
func Open(addr netip.AddrPort, opts Options) (Socket, error) {
	conn, err := listen(addr, opts)
	if err != nil {
		return nil, err
	}
	return fastest(conn, opts), nil
}

func listen(addr netip.AddrPort, opts Options) (*net.UDPConn, error) {
	lc := net.ListenConfig{Control: opts.Binding.ControlUnconnected}
	packetConn, err := lc.ListenPacket(context.Background(), Network(addr.Addr()), addr.String())
	if err != nil {
		return nil, err
	}
	conn := packetConn.(*net.UDPConn)
	// Linux grants what it can. Others refuse a size that is over their limit.
	for size := opts.Buffer; size > 0 && errors.Join(conn.SetReadBuffer(size), conn.SetWriteBuffer(size)) != nil; {
		size /= 2
	}
	return conn, nil
}

// Network returns package net's name for UDP in an address's family.
func Network(addr netip.Addr) string {
	if addr.Is4() {
		return "udp4"
	}
	return "udp6"
}

// AddrOf returns the zero value for an address that is not an IP and a port.
func AddrOf(addr net.Addr) netip.AddrPort {
	var ap netip.AddrPort
	if udp, ok := addr.(*net.UDPAddr); ok {
		ap = udp.AddrPort()
	} else if addr != nil {
		ap, _ = netip.ParseAddrPort(addr.String())
	}
	return Canonical(ap)
}

// Canonical returns an address as sockets report it: IPv4 is not mapped into
// IPv6, and a zone is an interface's index.
func Canonical(ap netip.AddrPort) netip.AddrPort {
	addr := ap.Addr().Unmap()
	if addr.Zone() != "" {
		if named, err := net.InterfaceByName(addr.Zone()); err == nil {
			addr = addr.WithZone(strconv.Itoa(named.Index))
		}
	}
	return netip.AddrPortFrom(addr, ap.Port())
}

// prepare sets the options that every socket has, as far as the system can.
func prepare(conn syscall.Conn, addr netip.Addr) (granted Buffers) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return granted
	}
	_ = raw.Control(func(fd uintptr) {
		forbidFragments(fd, addr)
		if addr.IsUnspecified() {
			reportDestination(fd, addr)
		}
		granted = buffersOf(fd)
	})
	return granted
}

// isAny reports whether err is one of the given system errors.
func isAny(err error, kinds []syscall.Errno) bool {
	for _, kind := range kinds {
		if errors.Is(err, kind) {
			return true
		}
	}
	return false
}
